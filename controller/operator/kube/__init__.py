"""The Kubernetes client: requests (`api.py`), credentials, the Lease, and local copies of objects (`cache.py`).

`target.py` reads and scales one scaler's workload. Nothing here knows of decisions.
"""
