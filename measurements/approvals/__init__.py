"""Superseding evidence, with a second person’s approval where the site asks for one."""
