"""Mends xarray-simlab 0.5.0 for current NumPy, xarray and zarr. Importing this module applies it."""
