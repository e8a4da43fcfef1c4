cores: all
keep-going: true  # one bad scenario file must not stop the paper
rerun-incomplete: true
scheduler: greedy
max-checksum-file-size: 1000000000  # so that a report with a new date is judged by its content
