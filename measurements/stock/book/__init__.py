"""The stored postings, and keeping them up with the ledger.

`changes` finds the holdings that new entries touch, `groups` and `loading` read their records, `following`
stores what `bookkeeping` makes of them, and `verification` works all of that out again.
"""
