"""The one reader of files, shared by commands, admin and API. It needs neither Django nor a database.

From the bottom up: `files` gives rows of cells; `heading_rows` and `headings` turn the top rows into
the columns of `fields`, by the names in a `lexicon`, and `rivals` chooses among those that say the same.
`sheet` finds the table and takes the decisions that need the whole file, with `sifting` for its rows
and `surroundings` for its titles; `gaugings`, `registers`, `capacity` and `points` give plain records.
For gaugings, `meanings` settles doubtful columns, `rawest` chooses a row's readings, and `comparison` holds
its own results against ours. `loose` leaves out a loosely named column that cannot be used.
`dcc` reads a Digital Calibration Certificate.
"""
