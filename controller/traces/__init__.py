"""Turns a trace file into job arrivals. Start at `read`, which calls the packages in this order:

`formats` turns bytes into a table or time series, `detect` finds which column or series is which, and `arrivals` makes
jobs of them. All three use `parse` for single cells, and `messages` for their notes and questions.
"""
