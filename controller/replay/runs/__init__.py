"""The simulations of a replay: which to run, how much searching they can afford, and running them on several cores."""
