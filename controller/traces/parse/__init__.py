"""Parses cells and names: `cells` gives a cell's type, `numbers` and `times` read a column, and `names` its name."""
