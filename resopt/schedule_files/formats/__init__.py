"""Turns a CSV file, a workbook or a DataFrame into lines of cells, and writes CSV."""
