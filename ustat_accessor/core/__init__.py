"""The mathematics, on plain arrays. Imports neither pandas, xarray nor dask."""
