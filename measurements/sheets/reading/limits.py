"""Bounds on what is read, all well above real use."""

MB = 1024 * 1024

FILE_BYTES = 200 * MB
ROWS = 2_000_000
HEAD_ROWS = 100
"""The headings are looked for in this many rows that are not blank."""
LINES = ROWS + HEAD_ROWS
COLUMNS = 2_000
LINE_CHARACTERS = 100_000
NUMBER_CHARACTERS = 40

WORKBOOK_CELLS = 100_000_000
WORKSHEETS = 200
UNPACKED_BYTES = 1024 * MB
UNPACKED_RATIO = 300
"""Real workbooks unpack to 10 or 20 times their size, and deflate cannot pass about 1,030."""
HELD_PART_BYTES = 200 * MB
"""A part of a workbook that is held in memory whole, such as its shared texts."""
WRAPPED_BYTES = 50 * MB
"""A signed file or a web archive, which is held in memory whole."""

TABLE_ROWS = 100_000
"""Registers, capacity tables and calibration points, which are held in memory."""
CERTIFICATE_BYTES = 20 * MB
