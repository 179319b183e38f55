"""Carries out the vacations that the engine decides on, by eviction, label or Job. Start at `vacations.py`."""
