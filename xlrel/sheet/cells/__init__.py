"""A workbook's cells: the host protocol, calculation, tracing and the self-check."""
