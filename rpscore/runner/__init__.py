"""Takes a batch through its engine, into memory or into a store."""
