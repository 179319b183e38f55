"""Turns a file into a table or time series: `decoding` gives the text, and `delimited` or `json_files` reads it."""
