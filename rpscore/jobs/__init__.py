"""What the workflow runs: the bookkeeping of its Snakefile, and the body of each job."""
