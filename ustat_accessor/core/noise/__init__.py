"""The one model of what is not a change: cycles, trend, memory and long-run variance."""
