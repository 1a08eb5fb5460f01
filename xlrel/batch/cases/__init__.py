"""Cases: one run of a workbook for each row of a table."""
