"""The queueing mathematics behind every decision. It is pure: no I/O, clock or Kubernetes.

Start with `types` and `rule`: what a policy is given, and what it answers. `multi_threshold` and `shifted_n` are the
two policies, and `estimation` measures the load for them. `maintenance` sizes a working vacation, and `weighted_queues`
shares one pool among queues. The other modules are small parts that these share. Only `models` is public.
"""
