"""Reads queues in Redis. `client` finds the server; `stream`, `list` and `celery` each read one kind of queue."""
