"""Runs the optimisers of `policies` in a child process, so that no poll waits behind a solve.

A scaler asks through `client`, `queue` holds the solutions and decides what is solved next, and `process` hands that to
the `worker`. Start at `queue`.
"""
