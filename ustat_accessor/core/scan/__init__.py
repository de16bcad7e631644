"""What a scan reports of each series' `Fit`, and of the noise about it."""
