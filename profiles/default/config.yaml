# Snakemake applies this to every run, beside any --profile.
keep-going: true        # one failed job does not hold back the other sweeps
rerun-incomplete: true  # a killed run is finished by the same command
nolock: true            # rpscore locks the results folder itself, with a lock that a killed process cannot leave behind
rerun-triggers: [mtime] # rpscore decides from content what is stale
scheduler: greedy       # the default solver takes longer than many of the jobs
