"""Decides when replicas go on vacation for maintenance, and which. Start at `vacation_rule.py`.

`round` holds the progress in a window that `spec.calendar` says is open. `planner` asks `policies.maintenance` for
the batch size, `surge` waits for new pods, `candidates` finds the pods that may go, `next_vacation` decides whether
they go now, and `progress` reports. `controller.operator.maintenance` evicts or labels the pods.
"""
