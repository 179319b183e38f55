"""The shifted N-policy: L replicas are always on, and all the others start once N jobs are present.

`rule` applies the thresholds at each poll, and `optimiser` finds the best L and N for the estimates from `rounding`.
It takes the cost of each pair from `cluster_model`, and its waiting times from `waits`.
"""
