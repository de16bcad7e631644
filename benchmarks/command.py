"""What the three commands share: choosing sections by name, and printing Markdown tables."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence


def run_sections(description: str | None, sections: Mapping[str, Callable[[], None]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    names = parser.parse_args().sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"no section {', '.join(unknown)}")
    # Persistent series are given to the paper's methods on purpose.
    warnings.filterwarnings("ignore", message=".*so persistent")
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
