from ..statistic import Statistic


def about_its_level(fitted: Statistic) -> Statistic:
    return fitted
