"""The kernels that can be named by a string."""

from ..statistic import Kernel
from .autocovariance import autocovariance
from .concordance import CONCORDANCE
from .custom import custom_kernel
from .gini import GINI
from .kendall import KENDALL
from .polynomial import COVARIANCE, MEAN, VARIANCE
from .rank import RANK

__all__ = ["FACTORIES", "KERNELS", "Kernel", "autocovariance", "custom_kernel"]

KERNELS: dict[str, Kernel] = {
    kernel.name: kernel for kernel in (MEAN, VARIANCE, GINI, RANK, KENDALL, COVARIANCE, CONCORDANCE)
}
# The public functions that make a kernel, and their arguments.
FACTORIES = {"autocovariance": "lag", "custom_kernel": "func"}
