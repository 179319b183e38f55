"""`queuescaler demo`. Start at `run`: it runs the operator on the load of `inputs`, and `view` shows it."""
