"""What the cluster tests run on. Start at `control_plane`, whose programs come from `binaries`."""
