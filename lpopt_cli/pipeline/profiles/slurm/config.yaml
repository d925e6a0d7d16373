executor: slurm
jobs: 100
retries: 2  # each try asks for more memory and time
keep-going: true
rerun-incomplete: true
latency-wait: 60
