"""The headless run: a workbook file evaluated once, or for many cases, with no spreadsheet program."""
