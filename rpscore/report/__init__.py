"""The page that shows a config's results."""
