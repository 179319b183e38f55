"""`queuescaler record`. Start at `command`: `live` or `range` takes the readings, and `output` writes them."""
