"""Writes a table as JSON that reads well in a diff."""

import json
from pathlib import Path

import numpy as np

from ustat_accessor.core import null_tables


def write_table(name, **fields):
    """An array gets a line for each row."""

    def text(value):
        if not isinstance(value, np.ndarray):
            return json.dumps(value)
        return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in value.tolist()) + "\n  ]"

    lines = ",\n".join(f'  "{key}": {text(value)}' for key, value in fields.items())
    Path(null_tables.__file__).with_name(f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
