"""Finds what a trace holds: `layout` the columns, `selection` the series to use, and `kinds` what they measure."""
