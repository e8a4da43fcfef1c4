"""The jobs behind the Snakefile, and the decision of which to run."""
