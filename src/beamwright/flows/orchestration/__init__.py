"""Where flows run: Prefect's server and schedules, and Dask clusters."""
