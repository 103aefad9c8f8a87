usage:
  mandatory-flags:
    desc: Run in an environment that has rpscore installed. Without --configfile, the workflow reproduces the paper.
    flags:
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
