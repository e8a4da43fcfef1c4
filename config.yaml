# Settings for `snakemake all`. Each can also be given as `--config key=value`.

quick: false  # true: small samples, labelled on every page
seed:  # empty: each notebook keeps its own
solutions: true  # false: leave the solutions to exercises out, for a class

# Values for notebooks' parameters cells. For example:
#   NN_name:  # the notebook's file, without .ipynb
#     antennas: 16
#     forward_snr_db: [0, 10, 20]
notebooks:
