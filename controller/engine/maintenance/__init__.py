"""Decides when replicas go on vacation for maintenance, and which. Start at `vacation_rule.py`.

`policies.maintenance` computes the batch size, and `controller.operator.maintenance` evicts or labels the pods.
"""
