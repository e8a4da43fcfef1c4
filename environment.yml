# PYTHONNOUSERSITE=1 conda env create -f environment.yml && conda activate tddlib
name: tddlib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # on 3.14, the pin `immutables` needs a C compiler
  - pip
  - pip:
      # The pins that ./run installs: numpy, scipy, pandas, jupyterlab, papermill,
      # matplotlib, seaborn, snakemake, nbval, pytest and what they need.
      - -r requirements.txt
      - -e .
variables:
  PYTHONNOUSERSITE: "1"  # or packages from `pip install --user` would come before the pins
