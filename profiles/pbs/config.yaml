# A cluster with OpenPBS or PBS Professional. It needs: pip install snakemake-executor-plugin-cluster-generic
# Your queue and account go into the environment: export QSUB_OPTIONS="-q my-queue -A my-account"
executor: cluster-generic
jobs: 200
retries: 3
latency-wait: 60
cluster-generic-submit-cmd: >-
  qsub $QSUB_OPTIONS -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: status.sh  # in this folder
cluster-generic-cancel-cmd: qdel
