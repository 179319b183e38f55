"""`queuescaler plan`. Start at `command`: `loads` gives the loads, `planner` evaluates a manifest at one of them,
and `analysis` compares the alternatives. `as_text`, `as_json` and `plots` present the result.
"""
