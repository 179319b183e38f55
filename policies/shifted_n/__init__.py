"""The shifted N-policy: L replicas are always on, and M run once N jobs are present.

Start with `rule`. At each poll it takes a load from `forecast` and `rounding`, and asks `optimiser` for the best L and
M, each with the best N from `threshold`. `memory` decides when L follows, and `switching` and `backlog` size the fleet.
Costs come from `cluster_model` and `wake`, and waiting times from `waits`. `evaluation` makes a prediction of them.
"""
