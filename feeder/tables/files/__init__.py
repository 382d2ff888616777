"""Finds the tables in CSV files and workbooks, as people save them."""
