"""What is done to a series before its changes are sought: scale, outliers and cycles."""
