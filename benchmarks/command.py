"""What the three commands share: choosing sections by name, and printing Markdown tables."""

import argparse
import importlib
import pkgutil
import warnings
from collections.abc import Iterable, Sequence


def run_sections(description: str | None, package: str) -> None:
    """Each module of the package lists its own in a dict, `SECTIONS`."""
    sections = {}
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        sections |= getattr(importlib.import_module(module.name), "SECTIONS", {})
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    names = parser.parse_args().sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"no section {', '.join(unknown)}")
    # Awkward series are given on purpose.
    warnings.filterwarnings("ignore", message="The result may mislead")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        sections[name]()


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Floats get one decimal."""
    print(f"{title}\n\n| {' | '.join(map(str, header))} |\n{'|---' * len(header)}|")
    for row in rows:
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
