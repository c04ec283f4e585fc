"""Outsiders who vouch for checkpoints: time-stamping authorities and witnesses.

`outsiders` asks one, `rounds` decides when, and `vouchers` reads and checks what was kept.
"""
