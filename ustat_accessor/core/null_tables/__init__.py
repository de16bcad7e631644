"""Tables found by simulation. `python -m benchmarks.tables` rebuilds them."""

import functools
import json
from importlib import resources
from typing import Any


@functools.cache
def read_table(name: str) -> dict[str, Any]:
    return json.loads(resources.files(__name__).joinpath(f"{name}.json").read_text())
