"""Reading many files: in this process, in several, or on a Dask cluster, always with results in input order."""
