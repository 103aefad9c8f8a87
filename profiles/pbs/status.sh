#!/bin/sh
# Tells Snakemake whether the PBS job with this ID is running, a success or failed.
# Without it, Snakemake would wait for ever for a job that PBS has killed.

case $(qstat "$1" 2>&1) in
*"Job has finished"*)
    case $(qstat -x -f "$1" 2>&1) in
    *"Exit_status = 0"*) echo success ;;
    *"job_state = F"*) echo failed ;;
    *) echo running ;;
    esac
    ;;
*"Unknown Job Id"*) echo success ;; # PBS has forgotten it, so Snakemake judges it by its output
*) echo running ;;                  # also if the server does not answer
esac
