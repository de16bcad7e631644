"""Tests and intervals that need no resampling: each series supplies its own yardstick."""

from .calibrated import calibrated_test
from .calibrated_interval import calibrated_interval
from .selfnorm import selfnorm_test

__all__ = ["STUDENTISED_TESTS", "calibrated_interval"]

STUDENTISED_TESTS = {"selfnorm": selfnorm_test, "calibrated": calibrated_test}
