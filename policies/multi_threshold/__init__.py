"""Computes the thresholds of the MultiThreshold rule. Time is in service times, and money in replicas."""
