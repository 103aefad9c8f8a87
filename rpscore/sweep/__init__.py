"""From a config file to the batches and jobs that it needs."""
