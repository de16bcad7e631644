"""One test for a whole panel. docs/mathematics/panel.md describes the method."""

from .pool import Conclusion, adjusted_pvalues, conclude, merge, pool_block, shrinkage_factors

__all__ = ["Conclusion", "adjusted_pvalues", "conclude", "merge", "pool_block", "shrinkage_factors"]
