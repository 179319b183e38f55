"""The operator: watches scalers, reads their queues, and carries out what the engine decides.

Scalers come in through kopf's handlers in `handlers.py`, and `reconcile/poll.py` is one poll of one of them. `app.py`
puts the process together. Other packages import from `app`, `settings`, `kube`, `garbage_collection` and
`telemetry.logs`.
"""
