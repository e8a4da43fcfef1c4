"""Maths that checks or illustrates the pipeline. The pipeline imports none of it."""
