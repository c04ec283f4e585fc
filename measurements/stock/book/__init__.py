"""The stored postings, and keeping them up with the ledger.

`following` leads. `changes` finds the holdings that new entries touch, `groups` and `loading` read their
records, `storing` writes what `bookkeeping` makes of them, and `carrying` takes lots, owners and age on to
other holdings. `verification` works all of that out again.
"""
