"""An unknown number of changes in each series. docs/mathematics.md describes the method."""
