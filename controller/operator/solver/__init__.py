"""Runs the optimisers of `policies` in a child process, so that no poll waits behind a solve. Start at `client.py`."""
