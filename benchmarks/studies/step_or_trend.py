"""What any test must lose on small steps, if it is to find none in straight trends."""

import numpy as np
from scipy.special import logsumexp

from ..command import print_table
from .common import generator, percent

N, SAMPLES = 200, 20_000
SPLITS = np.arange(5, N - 4)
# In standard errors: the slopes that must not pass for steps, and the typical step.
SLOPES, STEP = np.arange(0, 9.5, 0.5), 5
STEPS = {
    "0.8σ in the middle": (0.8, 100),
    "10 s.e. at 40%": (10 / N**0.5, 80),
    "1σ at 10%": (1, 20),
}


def unit(rows):
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


def best_test(noise, place_weights, limit):
    """The power on `STEPS` of the test that finds most steps, on average over these places.

    By Neyman and Pearson's lemma it compares the mixture of steps with a mixture of trends. Each
    slope's weight is raised until its false steps are at the limit, or lowered away.
    """
    line, steps = unit(np.arange(N)), unit(1.0 * (np.arange(N) >= SPLITS[:, None]))

    def statistics(signal):
        squares = ((noise + signal) @ steps.T) ** 2 * STEP**2 / (1 + STEP**2)
        return logsumexp(squares / 2, b=place_weights, axis=1), np.abs((noise + signal) @ line)

    grid, log_weights = np.linspace(0, 15, 300), np.zeros(len(SLOPES))
    of_trends = np.logaddexp(np.outer(grid, SLOPES), -np.outer(grid, SLOPES)) - SLOPES**2 / 2

    def found(samples):
        needed = logsumexp(log_weights + of_trends, axis=1)
        return np.array([percent(ratio > np.interp(size, grid, needed)) for ratio, size in samples])

    trends, limits = [statistics(slope * line) for slope in SLOPES], np.where(SLOPES, limit, 5)
    for _ in range(300):
        log_weights += (found(trends) - limits) / 25
    power = found(statistics(size * (np.arange(N) >= at)) for size, at in STEPS.values())
    return [found(trends).max(), *power]


def bounds():
    noise, share = generator("ideal").normal(size=(SAMPLES, N)), SPLITS / N
    places = {"any alike": np.ones(len(share)), "Beta(6, 6)": (share * (1 - share)) ** 5}
    rows = [
        [name, *best_test(noise, weights / weights.sum(), limit)]
        for limit in (8, 15, 30)
        for name, weights in places.items()
    ]
    title = "The best test, knowing that the noise is white and its variance, in %"
    print_table(title, ["places favoured", "false steps on the worst trend", *STEPS], rows)


SECTIONS = {"step-or-trend": bounds}
