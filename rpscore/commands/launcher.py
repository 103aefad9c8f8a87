"""Starts Snakemake for `rpscore run`, in a way that reaches the first job sooner."""

import gc

from rpscore._limits import usable_cores
from rpscore.bookkeeping.job_server import start_job_server_early

# Python looks for garbage after every 700 new objects, which takes a quarter of the time to import.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    """Run Snakemake. While it starts, a second core imports the libraries for the first jobs."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if usable_cores() > 1:
        start_job_server_early()
    from snakemake import cli

    cli.main()


if __name__ == "__main__":
    main()
