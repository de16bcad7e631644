"""A matrix times a tile, without BLAS and its threads."""

from .arrays import Array, Tile, unsigned
from .compiled import compiled
from .lanes import load, multiply_add, store


@compiled
def add_product(matrix: Array, tile: Tile, first: int, last: int, out: Tile, row: int) -> None:
    """Add matrix[:2, first:last] @ tile[first:last] to the two rows of `out` from `row`."""
    upper, lower = load(out, row), load(out, row + 1)
    for j in range(unsigned(first), unsigned(last)):
        upper = multiply_add(matrix[0, j], load(tile, j), upper)
        lower = multiply_add(matrix[1, j], load(tile, j), lower)
    store(out, row, upper)
    store(out, row + 1, lower)
