"""Where studies run: in guarded processes, or on a Dask cluster."""
