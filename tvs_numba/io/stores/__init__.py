"""Zarr arrays and OME-Zarr groups. These modules need the `dask` extra."""
