"""Searching a file for tables, and choosing the one to read."""
