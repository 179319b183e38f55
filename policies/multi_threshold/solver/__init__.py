"""Solves the ladder as a Markov decision process. Time is in service times, and money in replicas.

Start with `LadderProblem.solve` in `optimiser`. It lays out `grids` for the `parameters`, runs the `decision_process`
with its `transitions`, and reads the thresholds off the result in `ladder`.
"""
