# A Slurm cluster. Memory and run time come from the rules, and the account and partition from
# `jobs.account` and `jobs.partition` in your config. Options on the command line override these.
executor: slurm
jobs: 500
retries: 2 # each with twice the memory and time
latency-wait: 60
slurm-status-command: squeue # sacct hangs where there is no accounting
