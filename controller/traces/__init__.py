"""Turns a file into jobs: bytes to text, text to a table or series, and those to arrival times."""
