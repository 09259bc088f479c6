# Snakemake applies this to every run, over any other profile. So they share no key with it.
keep-going: true # one band's failure stops no other band
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy # the default solves an integer programme over thousands of jobs
max-checksum-file-size: 0 # a remade input is always news, and no product is read just to hash it
