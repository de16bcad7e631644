"""Everything that happened in a series, each event once."""
