"""Results on disk: run stores, their format version, and checkpoints."""
