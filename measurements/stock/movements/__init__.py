"""A movement's one way in. `recording` takes a draft through `shape`, `lookup` and `checks`, and stores it.

`lookup` is helped by `cases` and `gaugings`, and `checks` by `owners`. `corrections` asks again when a
gauging or a vessel changes. `opening` is the bulk path, for stock that has no book to be checked against.
"""
