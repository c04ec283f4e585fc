"""The one reader of files, shared by commands, admin and API. It needs neither Django nor a database.

From the bottom up: `files` gives rows of cells; `headings` turns a row into columns; `sheet` finds the
table and takes the decisions that need the whole file; `gaugings`, `registers`, `capacity` and `points`
give plain records. `dcc` reads a Digital Calibration Certificate.
"""
