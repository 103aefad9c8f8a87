"""Speed beside the peers, scaling curves, and a profile of the workflow: `make benchmark`."""
