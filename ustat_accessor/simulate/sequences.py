"""The bootstraps' multipliers as a plain array."""

from ..core.bootstrap.multipliers import GeneratedMultipliers
from ..core.bootstrap.weights import WEIGHTS
from ..core.numerics.arrays import Floats
from ..messages import require_choice, require_count
from ..verbs.options import Seed, resolve_seed
from ..verbs.resampling import RESAMPLES_FOR_TESTS, WeightsName


def multipliers(
    n: int,
    *,
    bandwidth: int,
    weights: WeightsName = "parzen",
    n_resamples: int = RESAMPLES_FOR_TESTS,
    rng: Seed = None,
) -> Floats:
    """Draw dependent multiplier sequences: the ones that a verb uses with the same options.

    Parameters
    ----------
    n : int
        The length of each sequence.
    bandwidth : int
        Each multiplier averages 2·bandwidth - 1 standard normals, so 1 makes them independent.
    weights : {"parzen", "bartlett"}, default "parzen"
        The shape of that moving average.
    n_resamples : int, default 999
        The number of sequences.
    rng : int or numpy.random.Generator, optional
        The seed or source of randomness.

    Returns
    -------
    numpy.ndarray
        With shape (n_resamples, n), mean 0 and variance 1.

    Examples
    --------
    >>> from ustat_accessor import simulate
    >>> xi = simulate.multipliers(200, bandwidth=5, rng=0)
    >>> xi.shape, round(float(xi.var()), 1)
    ((999, 200), 1.0)
    """
    for name, count in {"n": n, "bandwidth": bandwidth, "n_resamples": n_resamples}.items():
        require_count(name, count, 1)
    require_choice("weights", weights, WEIGHTS)
    source = GeneratedMultipliers(resolve_seed(rng), WEIGHTS[weights], int(n_resamples))
    return source.as_array(int(n), int(bandwidth))
