"""One test for a whole panel. docs/panels.md describes the method."""

from .pool import Verdict, adjusted_pvalues, conclude, merge, pool_block

__all__ = ["Verdict", "adjusted_pvalues", "conclude", "merge", "pool_block"]
