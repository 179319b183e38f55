"""Predicts what a ladder achieves. Start with `problems`, which asks `steady_state` for means and `waits` for tails."""
