"""The sorting and tree algorithms that kernels share."""
