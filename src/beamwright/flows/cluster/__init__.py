"""Simulations on a Dask cluster, which may be one of SLURM jobs."""
