"""What can go wrong underground, done to a running rig."""
