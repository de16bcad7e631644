"""The kernels that can be named by a string, and the functions that make the others."""

import re

from ..statistic import Kernel
from .autocopula import autocopula
from .autocovariance import autocovariance
from .concordance import CONCORDANCE
from .copula import COPULA
from .custom import custom_kernel
from .distribution import DISTRIBUTION
from .gini import GINI
from .hodges_lehmann import HODGES_LEHMANN
from .kendall import KENDALL
from .pearson import PEARSON
from .polynomial import COVARIANCE, MEAN, VARIANCE
from .qn import QN
from .quantile import MEDIAN, quantile
from .rank import RANK
from .spearman import SPEARMAN
from .std import STD
from .tau_b import TAU_B

__all__ = [
    "FACTORIES",
    "KERNELS",
    "Kernel",
    "autocopula",
    "autocovariance",
    "custom_kernel",
    "kernel_named",
    "quantile",
]

KERNELS: dict[str, Kernel] = {
    kernel.name: kernel
    for kernel in (
        MEAN,
        MEDIAN,
        HODGES_LEHMANN,
        RANK,
        VARIANCE,
        STD,
        GINI,
        QN,
        COVARIANCE,
        PEARSON,
        SPEARMAN,
        KENDALL,
        TAU_B,
        CONCORDANCE,
        DISTRIBUTION,
        COPULA,
    )
}
# The public functions that make a kernel, and their arguments.
FACTORIES = {"quantile": "q", "autocovariance": "lag", "autocopula": "lag", "custom_kernel": "func"}


def kernel_named(name: str) -> Kernel | None:
    """The built-in kernel whose `name` a result recorded, such as "mean" or "quantile(0.9)"."""
    if call := re.fullmatch(r"(autocovariance|autocopula)\((\d+)\)", name):
        return (autocopula if call[1] == "autocopula" else autocovariance)(int(call[2]))
    if call := re.fullmatch(r"quantile\((0\.\d+|\d(\.\d+)?e-\d+)\)", name):
        return quantile(float(call[1]))
    return KERNELS.get(name)
