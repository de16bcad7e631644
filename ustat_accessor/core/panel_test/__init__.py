"""One test for a whole panel. docs/mathematics.md describes the method."""

from .pool import merge, pool_block
from .verdict import Verdict, adjusted_pvalues, conclude, discounts

__all__ = ["Verdict", "adjusted_pvalues", "conclude", "discounts", "merge", "pool_block"]
