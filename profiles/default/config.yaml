cores: all
keep-going: true  # one bad scenario file must not stop the paper
rerun-incomplete: true
scheduler: greedy
