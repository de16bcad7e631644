"""The one rate of false flags, from which each caution's test takes its limit."""

from statistics import NormalDist

CHANCE = 0.002
# In standard deviations of a normal value.
ONE_SIDED, TWO_SIDED = (-NormalDist().inv_cdf(CHANCE / sides) for sides in (1, 2))
