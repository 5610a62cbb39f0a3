"""Delimited text and workbooks: from the bytes of a file to columns with names, units and times."""
