"""File formats: from a source to rows of cells, and from tables to bytes.

`sources` lists what may be tables in a source. `in_memory` reads DataFrames, lists and dicts, and
`delimited` reads and writes CSV, with the help of `encodings`. `workbook` reads a sheet through
`xlsx`, `ods` or `xls`, which share `book`. `xlsx_writing` lays out a workbook, and `guide` explains
a template's columns.
"""
