"""The scaling rules: each turns a sample and the load estimates into a proposed number of replicas."""
