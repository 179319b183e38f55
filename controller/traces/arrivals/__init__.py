"""Makes job arrivals: `job_log` and `durations` from logs, and `loads` from counts, rates, counters or depth."""
