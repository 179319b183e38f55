"""A one-node cluster with a real kubelet. Start at `cluster.py`; `sandbox.py` keeps it apart from the machine."""
