"""Why a series has, or lacks, a result."""

from enum import IntEnum

MIN_LENGTH = 10
MIN_LENGTH_TO_ESTIMATE = 2


class Status(IntEnum):
    """The values are part of the saved format."""

    OK = 0
    NO_DATA = 1
    TOO_SHORT = 2
    DEGENERATE = 3
    NON_FINITE = 4
