"""Change-point tests and intervals for U-statistics of dependent time series."""
