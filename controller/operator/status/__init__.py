"""What a scaler shows in Kubernetes: its status, conditions and Events.

Start at `snapshot.py`, which holds what a poll found. `publisher.py` decides when that is written.
"""
