"""What the cache of compiled code is keyed by. `disk_cache` adds Numba and the processor."""

import functools
import hashlib
import sys
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

import numpy as np

_CORE = __name__.rsplit(".", 2)[0]


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)


def _digest() -> str | None:
    """None if the sources cannot be read, as in a frozen program or in the midst of an upgrade."""
    try:
        sources = list(_sources(resources.files(_CORE)))
    except Exception:  # A zip archive that has been replaced can raise nearly anything.
        return None
    versions = f"{sys.version} {np.__version__}".encode()
    return hashlib.sha256(b"\0".join([versions, *sources])).hexdigest()[:12] if sources else None


# Taken at import, so that it describes the code in memory even if the files change afterwards.
DIGEST = _digest()


@functools.cache
def describes_loaded_code() -> bool:
    """A module that is imported late, or reloaded, may come from a newer release than DIGEST.

    Ask after the last import that matters, and clear this answer whenever a loop is defined.
    """
    return DIGEST is not None and _digest() == DIGEST
