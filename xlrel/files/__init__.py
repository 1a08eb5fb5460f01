"""Workbook and table files: reading them as a host, and writing plain ones."""
