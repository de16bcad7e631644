import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tests import literal
from ustat_accessor.core.bootstrap.multipliers import GeneratedMultipliers
from ustat_accessor.core.bootstrap.weights import WEIGHTS


@pytest.mark.parametrize("b", [2, 3, 10, 48, 49, 50, 201])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_multipliers_are_the_moving_average_of_the_normals(weights, b):
    source, n = GeneratedMultipliers(7, WEIGHTS[weights], 40), 3501
    expected = literal.multipliers(source.as_array(n + 2 * (b - 1), 1), b, weights)
    assert_allclose(source.as_array(n, b), expected, atol=1e-5)


def test_normals_are_standard_and_independent():
    normals = GeneratedMultipliers(1, WEIGHTS["parzen"], 100).as_array(5000, 1)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(normals) - np.eye(100)).max() < 4.5 / np.sqrt(5000)


@pytest.mark.parametrize("b", [1, 6, 60])
def test_more_observations_or_resamples_only_add_multipliers(b):
    small = GeneratedMultipliers(3, WEIGHTS["parzen"], 40).as_array(130, b)
    large = GeneratedMultipliers(3, WEIGHTS["parzen"], 100).as_array(2501, b)
    assert_array_equal(large[:40, :130], small)
