"""Finds what a trace holds: `layout` and `time_column` its columns, `selection` its series, `kinds` their meaning."""
