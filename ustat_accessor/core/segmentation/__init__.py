"""An unknown number of changes in each series. docs/several-changes.md describes the method."""

from .steps import find_changes

__all__ = ["find_changes"]
