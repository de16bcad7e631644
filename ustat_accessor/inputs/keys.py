"""The keys of a long table."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import pandas as pd

from ..labels import plain_index
from ..messages import listed, shown, warn
from .fields import as_list


def key_names(by: Any) -> list[Hashable]:
    names = as_list(by)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"`by` must name one or more different columns or levels; got {by!r}.")
    return names


def sorted_keys(key: pd.Index) -> pd.Index:
    distinct = plain_index(key.dropna().unique())
    if distinct.dtype.kind in "OU":
        _warn_of_lookalikes(distinct)
    try:
        return distinct.sort_values()
    except TypeError:  # keys of mixed types have no order
        return distinct


def _warn_of_lookalikes(distinct: pd.Index) -> None:
    spellings = defaultdict(list)
    for label in distinct.to_numpy():
        spellings[_plainly(label)].append(label)
    if alike := [labels for labels in spellings.values() if len(labels) > 1]:
        examples = "; ".join(listed(labels) for labels in alike[:5]) + "; ..." * (len(alike) > 5)
        warn(
            f"Values of the key {shown(distinct.name)} differ only in case, spacing or the like "
            f"({examples}), and each is a series of its own. If they are the same, unify them with "
            ".astype(str).str.strip().str.casefold()."
        )


def _plainly(label: Any) -> str:
    """Without case, spaces, a final stop, invisible characters or alternative encodings."""
    text = str(label)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text)
        text = "".join(
            letter for letter in text if unicodedata.category(letter) not in ("Cc", "Cf")
        )
    return "".join(text.casefold().split()).rstrip(".,;")
