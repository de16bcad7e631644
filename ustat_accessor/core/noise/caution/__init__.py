"""Signs in a series that its result may mislead."""

from .flags import NO_CAUTION, Allowance, Caution, find_cautions

__all__ = ["NO_CAUTION", "Allowance", "Caution", "find_cautions"]
