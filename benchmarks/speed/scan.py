"""What `scan` costs, beside one search for changes in the mean."""

from collections.abc import Iterator

from ..command import print_table
from ..studies.common import generator
from ..studies.scan import mixed_table
from .timing import duration, panel, seconds, times


def _rows() -> Iterator[list[str]]:
    mixed = mixed_table(generator("speed"), "white")[0]
    tables = {
        "60 mixed series of 730": mixed,
        "20 prices of 730": mixed.filter(like="price"),
        "1,000 series of 1,000": panel(1000, 1000),
        "one series of 100,000": panel(100_000, 1),
    }
    for name, data in tables.items():
        ours = seconds(lambda data=data: data.ustat.scan(progress=False))
        mean = seconds(lambda data=data: data.ustat.change_points("mean", progress=False))
        yield [name, duration(ours), duration(mean), times(ours / mean)]


HEADER = ["data", "scan", 'change_points("mean")', "ratio"]
SECTIONS = {"scan": lambda: print_table("scan", HEADER, _rows())}
