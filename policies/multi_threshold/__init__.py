"""The MultiThreshold policy: a ladder of thresholds on the jobs present, at which each fleet grows or shrinks.

Start with `rule`. At each poll it turns the estimates into a problem (`rounding`), gets the cheapest ladder for that
(`solver`) and reads it (`apply_ladder`). `objective` and `lateness` turn a waiting-time objective into a price. `plan`
explains a ladder, with figures from `prediction`. `pinned_ladder` is the rule for thresholds that the user wrote.
"""
