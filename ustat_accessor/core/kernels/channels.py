"""What the statistics of a whole distribution share: several change scores, and their bootstrap."""

import numpy as np
from numpy.polynomial import Legendre

from ..bootstrap.dependence import Dependence
from ..bootstrap.replicates import Replicates, Request, Sweep, resample
from ..change import Change
from ..numerics.arrays import Floats, Ints
from ..statistic import Bootstrapped


def legendre(degree: int) -> Legendre:
    """The polynomial with mean 0 and variance 1 at a uniform variable on [0, 1]."""
    return Legendre.basis(degree, domain=[0, 1]) * (2 * degree + 1) ** 0.5


def bootstrap_squares(
    change: Change,
    sweep: Sweep,
    scores: Floats,
    lengths: Ints,
    dependence: Dependence,
    request: Request,
) -> Bootstrapped:
    """Run a sweep that records a squared norm, at the largest bandwidth that a channel asks for."""
    each = [dependence.fit(rows, lengths * rows.any(axis=1))[0] for rows in scores.swapaxes(0, 1)]
    bandwidths = np.max(each, axis=0)
    n_places = request.places(change.process)
    peaks, paths = resample(sweep, lengths, bandwidths, dependence.multipliers, n_places)
    # `resample` divides by √n, as suits a sum.
    root = np.sqrt(lengths, dtype=np.float32)[:, None]
    return Bootstrapped(change, bandwidths, Replicates(peaks * root, paths * root[..., None]))
