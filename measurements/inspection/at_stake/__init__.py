"""Findings: where to look, in litres. No Django and no clock: server, report and verifier all come here.

`finding.find` is the way in. It reads `records`, folds a group of holdings at a time into `books`, and has
each module of `rules` add what it sees to one `listing`.
"""
