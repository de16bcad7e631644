"""What a change changes."""

from enum import IntEnum


class Kind(IntEnum):
    """The values are part of the saved format, and combine as bits."""

    NONE = 0
    STEP = 1
    SLOPE = 2
    BOTH = 3


# As plain numbers, for compiled code.
STEP, SLOPE, BOTH = int(Kind.STEP), int(Kind.SLOPE), int(Kind.BOTH)
