"""Several weighted queues on one pool of workers.

`goals` turns the queues' prices and objectives into the pool's. `load_shares` measures each queue's part of the load.
"""
