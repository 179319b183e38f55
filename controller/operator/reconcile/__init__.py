"""What the operator does for each scaler. Start at `poll.py`: one poll is observe, decide, act and report.

`loop.py` repeats the poll for one scaler, and `scalers.py` holds a loop for each.
"""
