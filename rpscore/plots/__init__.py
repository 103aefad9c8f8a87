"""Figures of stored results, in one style. Nothing here simulates."""
