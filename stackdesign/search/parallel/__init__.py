"""Running many designs at once: in this process, in local ones, or on a Dask cluster."""
