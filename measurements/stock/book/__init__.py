"""The stored postings, and keeping them up with the ledger.

`changes` finds the holdings that new entries touch, `groups` and `loading` read their records, `following`
stores what `bookkeeping` makes of them, `carrying` takes lots, owners and age on to other holdings, and
`verification` works all of that out again.
"""
