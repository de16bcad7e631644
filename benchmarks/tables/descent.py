"""Sets constants by moving each along a ladder of values, for as long as a loss clearly falls."""

import sys
from typing import Any, NamedTuple

import numpy as np

from ..command import print_table

# In standard errors of the difference. Smaller gains are mostly those of one seed.
CLEARLY = 2


class Knob(NamedTuple):
    module: Any
    name: str
    ladder: tuple[float, ...]

    def get(self):
        return getattr(self.module, self.name)

    def set(self, value):
        """In its own module, and in those that import it."""
        before, package = self.get(), self.module.__name__.partition(".")[0]
        for name, module in list(sys.modules.items()):
            if name.startswith(package) and vars(module).get(self.name) is before:
                setattr(module, self.name, value)


def descend(title, knobs, losses):
    """Prints the values to ship. `losses()` has an array for each design, and designs count alike.

    The search starts from the shipped values, so it says which of them the designs do not decide.
    """
    shipped, known = tuple(knob.get() for knob in knobs), {}

    def use(values):
        for knob, value in zip(knobs, values, strict=True):
            knob.set(value)

    def losses_at(values):
        if values not in known:
            use(values)
            known[values] = losses()
        return known[values]

    def rise(start, end):
        """Of the loss, in its standard errors."""
        pairs = [b - a for a, b in zip(losses_at(start), losses_at(end), strict=True)]
        error = np.sqrt(sum(pair.var() / len(pair) for pair in pairs))
        return sum(pair.mean() for pair in pairs) / max(error, np.finfo(float).eps)

    def rises(values, k):
        at = knobs[k].ladder.index(values[k])
        rungs = [v for v in knobs[k].ladder[max(at - 1, 0) : at + 2] if v != values[k]]
        return {v: rise(values, (*values[:k], v, *values[k + 1 :])) for v in rungs}

    best, before = shipped, None
    while best != before:
        before = best
        for k, knob in enumerate(knobs):
            while min((found := rises(best, k)).values()) < -CLEARLY:
                best = (*best[:k], min(found, key=found.get), *best[k + 1 :])
                print(f"{knob.name} moves to {best[k]:g}", file=sys.stderr)

    def row(k):
        found = rises(best, k)
        worse = sum(value > CLEARLY for value in found.values())
        listed = ", ".join(f"{rung:g}: {value:+.1f}" for rung, value in found.items())
        decided = ("no", "on one side", "on both sides")[worse]
        return [knobs[k].name, f"{shipped[k]:g}", f"{best[k]:g}", listed, decided]

    header = ["constant", "shipped", "best", "rise at its neighbours, in s.e.", "decided"]
    loss = np.mean([each.mean() for each in losses_at(best)])
    print_table(f"{title}: {loss:.4f} at best", header, map(row, range(len(knobs))))
    use(shipped)
