"""The jobs behind the Snakefile, and the reading of its inputs."""
