"""From plain ledger records to a statement. No Django and no clock: server and verifier both come here.

`facts` finds what stands, `valuing` turns it into events, `folding` posts them, `adjusting` sets them
against what was filed, and `statement` sums them. `recomputing` does all of that for a closed period.
"""
