# An HTCondor pool with a shared file system. Memory and disk come from the rules, and the accounting
# group from `jobs.account` in your config. Options on the command line override these.
executor: htcondor
jobs: 500
retries: 2 # each with twice the memory and disk
latency-wait: 60
htcondor-held-timeout: 0 # a job is held for its memory, so retry it at once with more
