"""Decides when replicas go on vacation for maintenance, and which. Start at `vacation_rule.py`.

`calendar` says when a window is open, and `round` holds its progress. `planner` asks `policies.maintenance` for the
batch size, `surge` adds replicas and waits for them, `candidates` finds the pods that may go, and `progress` reports.
`controller.operator.maintenance` evicts or labels the pods.
"""
