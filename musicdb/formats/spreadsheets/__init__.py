"""Rows, columns and cells, in delimited text and in workbooks."""
