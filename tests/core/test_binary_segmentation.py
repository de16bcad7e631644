"""Each cut against a literal search over all of them."""

import numpy as np

from ustat_accessor.core.binary_segmentation import add_cut


def literal_residuals(row, cuts):
    return np.concatenate([part - part.mean() for part in np.split(row, sorted(cuts))])


def test_each_cut_is_the_one_that_leaves_the_least_squares():
    rows, lengths = np.random.default_rng(0).normal(size=(2, 40)).cumsum(axis=1), np.array([40, 23])
    cuts, residuals, expected = np.zeros(rows.shape, bool), np.zeros(rows.shape), [set(), set()]
    for _ in range(4):
        add_cut(rows, lengths, cuts, residuals)
        for s, n in enumerate(lengths):
            options = [expected[s] | {k} for k in range(1, n)]
            squares = [(literal_residuals(rows[s, :n], each) ** 2).sum() for each in options]
            expected[s] = options[np.argmin(squares)]
            assert set(np.flatnonzero(cuts[s])) == expected[s]
            literal = literal_residuals(rows[s, :n], expected[s])
            np.testing.assert_allclose(residuals[s, :n], literal, atol=1e-12)
