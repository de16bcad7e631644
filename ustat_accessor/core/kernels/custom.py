"""A kernel that the user writes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..data.sample import Sample
from ..data.windows import Windows
from ..numerics.arrays import Floats
from ..statistic import Kernel
from ..ustatistic import RowSums, UKernel
from .algorithms.window_pairs import window_pair_means
from .quadratic import QuadraticSums

# Signs, ties and a range of sizes: enough to expose an asymmetry before any data are read.
_PROBE = np.array([0.3, -1.7, 2.9, 0.3, 0.0, 0.8, -0.3, 11.0, 1.0, 0.05, 2.9, -6.2])


@dataclass(frozen=True, repr=False)
class Custom(UKernel):
    func: Callable[[Any, Any], Any] = field(kw_only=True)

    def row_sums(self, sample: Sample) -> RowSums:
        for s in np.flatnonzero(sample.lengths).tolist():
            points = sample.original(s).T
            self.require_symmetry(points[:: len(points) // 32 + 1])
        return QuadraticSums(sample, self.evaluate)

    def in_windows(self, windows: Windows) -> Floats:
        return window_pair_means(windows, self.evaluate)

    def is_quadratic(self, n_variables: int) -> bool:
        return True

    def cost(self, n: int, n_variables: int) -> tuple[float, float]:
        return 2.0 * n * n_variables + 200, 0.02 * n

    def evaluate(self, rows: Floats, columns: Floats) -> Floats:
        shape = (rows.shape[0], columns.shape[1])
        if self.variables == 1:
            rows, columns = rows[..., 0], columns[..., 0]
        with np.errstate(all="ignore"):  # a non-finite value becomes the series' status
            values = np.asarray(self.func(rows, columns))
        if values.shape != shape or values.dtype.kind not in "biuf":
            raise _NotAKernelError(
                f"Kernel {self.name!r} returned {values.dtype} values of shape {values.shape} for "
                f"arguments of shapes {rows.shape} and {columns.shape}; it must return real "
                f"numbers of shape {shape}. Use NumPy operations that broadcast; with several "
                "variables, index them as x[..., 0] or reduce over axis=-1."
            )
        return values.astype(np.float64)

    def require_symmetry(self, points: Floats) -> None:
        matrix = self.evaluate(points[:, None], points[None])
        size = np.abs(matrix[np.isfinite(matrix)]).max(initial=0.0)
        differs = ~np.isclose(matrix, matrix.T, rtol=1e-6, atol=1e-9 * size, equal_nan=True)
        if differs.any():
            i, j = np.argwhere(differs)[0]
            raise _NotAKernelError(
                f"Kernel {self.name!r} is not symmetric: for x = {points[i].squeeze()} and "
                f"y = {points[j].squeeze()}, func(x, y) = {matrix[i, j]:g} but func(y, x) = "
                f"{matrix[j, i]:g}. Use (func(x, y) + func(y, x)) / 2."
            )


class _NotAKernelError(ValueError):
    pass


def custom_kernel(
    func: Callable[[Any, Any], Any],
    *,
    name: str | None = None,
    variables: Literal[1, 2, "all"] = 1,
) -> Kernel:
    """Make a kernel from a symmetric function of two observations.

    Parameters
    ----------
    func : callable
        ``func(x, y)`` on NumPy arrays that broadcast against each other. With several
        variables, they lie on the last axis of `x` and `y` and the result lacks that axis.
    name : str, optional
        How results refer to the kernel. Defaults to the function's name.
    variables : {1, 2, "all"}, default 1
        Whether the kernel takes each series, each pair of series, or all of them jointly.

    Returns
    -------
    Kernel
        To pass as the `kernel` of any verb.

    Raises
    ------
    ValueError
        If `func` is not symmetric or does not broadcast. Both are checked again on the data.

    Notes
    -----
    The work grows with the square of the length, which is limited to 100,000. `func` receives
    float64 values, so subtract a constant first from integers beyond 2**53.

    Examples
    --------
    Wilcoxon's signed-rank kernel estimates P(X + X' > 0):

    >>> import numpy as np
    >>> from ustat_accessor import custom_kernel, estimate
    >>> signed_rank = custom_kernel(lambda x, y: x + y > 0, name="signed rank")
    >>> estimate(np.array([-3.0, -1.0, 0.5, 4.0]), signed_rank).estimate.item()
    0.5
    """
    if not callable(func):
        raise TypeError(f"`func` must be a function of two arrays, func(x, y); got {func!r}.")
    if isinstance(variables, bool) or variables not in (1, 2, "all"):
        raise ValueError(f"`variables` must be 1, 2 or 'all'; got {variables!r}.")
    if name is None:
        name = getattr(func, "__name__", "custom").replace("<lambda>", "custom")
    kernel = Custom(str(name), str(name), variables, source="custom", func=func)
    n_variables = 3 if variables == "all" else variables
    try:
        kernel.require_symmetry(np.stack([np.roll(_PROBE, 5 * v) for v in range(n_variables)], 1))
    except _NotAKernelError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        # A joint kernel may be written for a number of variables other than the probe's.
        if variables != "all":
            raise ValueError(
                f"Kernel {name!r} failed on NumPy arrays ({error}). Write it with operations "
                "that broadcast, such as np.abs, np.maximum and np.where."
            ) from error
    return kernel
