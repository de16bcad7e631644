"""The ways of getting a p-value, an interval or a band. `table` lists them."""
