"""Reduces measurements to datasets and tables, and opens them again."""
