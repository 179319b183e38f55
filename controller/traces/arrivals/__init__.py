"""Makes job arrivals: `job_log` from a row for each job, and `loads` from counts, rates, counters or depth."""
