"""A reader for each kind of workbook. Each gives `worksheets.Worksheet`s, a row at a time.

Cells are read with their number formats: without them 41.3 % is 0.413 and cask 007 is 7. That is why XLSX
and XLSB are parsed here: calamine and pyxlsb drop the formats, and openpyxl opens neither XLSB nor Strict.
"""
