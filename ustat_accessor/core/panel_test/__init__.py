"""One test for a whole panel. docs/panels.md describes the method."""

from .pool import Pool, Verdict, adjusted_pvalues, conclude, has_more_memory, merge, pool_block

__all__ = [
    "Pool",
    "Verdict",
    "adjusted_pvalues",
    "conclude",
    "has_more_memory",
    "merge",
    "pool_block",
]
