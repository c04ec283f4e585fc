"""From plain ledger records to a statement. No Django and no clock: server and verifier both come here.

`facts` finds what stands, `valuing` turns it into `events`, `folding` posts them, `adjusting` sets them
against what was filed, and `statement` sums them. `recomputing` does all of that for a closed period.
`folding` hands each event to `counting` or `moving`, which write in the book of `holding`.

All of that takes one holding at a time. `contents` then carries lots, owners and age from holding to
holding. No statement depends on it, so a verifier needs only one vessel's history in memory.
"""
