"""The starts."""
