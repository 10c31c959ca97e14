"""The applications built on the pipeline, one for each command."""
