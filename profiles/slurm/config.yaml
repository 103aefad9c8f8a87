# A Slurm cluster. Each job's memory, run time and threads come from the rules, and grow on a retry.
executor: slurm
jobs: 200
retries: 3
latency-wait: 60
slurm-status-command: squeue  # works without an accounting database
default-resources:
  # Your account and partition go here, if the cluster's defaults will not do.
  # slurm_account: my-account
  # slurm_partition: my-partition
  slurm_extra: "'--signal=TERM@60'"  # a minute's warning before the time limit, to write a checkpoint
