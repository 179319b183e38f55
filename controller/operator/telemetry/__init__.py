"""What the operator shows outside Kubernetes' API: metrics, probes and logs. Start at `server.py`."""
