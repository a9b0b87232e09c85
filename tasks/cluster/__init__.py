"""The Dask cluster, and how the processes of a run start and stop."""
