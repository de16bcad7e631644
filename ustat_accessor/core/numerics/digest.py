"""What the cache of compiled code is keyed by. Numba adds its own version and the processor."""

import hashlib
import platform
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

import numpy as np


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)


def _digest() -> str:
    versions = f"{platform.python_version()} {platform.machine()} {np.__version__}"
    sources = _sources(resources.files("ustat_accessor.core"))
    return hashlib.sha256(b"".join([versions.encode(), *sources])).hexdigest()[:12]


# Taken at import, so that it describes the code in memory even if the files change afterwards.
DIGEST = _digest()
