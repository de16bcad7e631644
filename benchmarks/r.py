"""Calls an R package, if R and that package are installed."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def numbers_from_r(package: str, expression: str, **matrices: ArrayLike) -> np.ndarray | None:
    """The value of `expression`, which may use the package and the matrices by their names."""
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"if (!suppressWarnings(require('{package}', quietly = TRUE))) quit()"]
        for name, matrix in matrices.items():
            np.asarray(matrix, float).T.tofile(Path(folder, name))
            rows, columns = np.shape(matrix)
            lines.append(f"{name} <- matrix(readBin('{name}', 'double', {rows * columns}), {rows})")
        lines.append(f"cat(suppressWarnings({expression}))")
        printed = subprocess.check_output(
            ["Rscript", "-e", "; ".join(lines)], cwd=folder, text=True
        )
    return np.array(printed.replace("NA", "nan").split(), float) if printed.strip() else None
