"""A movement's one way in. `recording` takes a draft through `shape`, `lookup` and `checks`, and stores it.

`gaugings` says whether gaugings fit a movement, and `corrections` asks that again when one is corrected.
"""
