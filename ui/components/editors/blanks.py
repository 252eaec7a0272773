"""The entries of a chain that are left as *, and follow from the sums of their rows. Until then they are NaN."""

from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from engine import GM1Type, ModelError
from engine.core import Array

Blocks = Mapping[str, Array]  # by the names in messages, such as "A[1]"; a finite chain has "matrix" alone
_ROUNDING = 1e-14  # of a sum, as a share of its largest term
_WITHIN_A_LEVEL = "matrix", "A[1]", "B[0]", "B_local"


def has_blanks(blocks: Blocks) -> bool:
    """Return whether any entry was left as *."""
    return any(np.isnan(block).any() for block in blocks.values())


def holds_rates(blocks: Blocks) -> bool | None:
    """Return whether the blocks hold rates and not probabilities, or None if what was typed suits both."""
    local = [blocks[name] for name in _WITHIN_A_LEVEL if name in blocks]
    diagonal = np.concatenate([block.diagonal() for block in local])
    if (diagonal < 0).any():
        return True
    if (diagonal > 0).any():
        return False
    repeating = _numbered(blocks, "A") or ["matrix"]
    each_alone = [[name] for name in blocks]
    for names in (repeating, *each_alone):
        if (_typed_sums(blocks, names) > 1 + _ROUNDING).any():
            return True
    has_blank = _blanks_in_rows(blocks, repeating) > 0
    moves = (_typed_sums(blocks, repeating) > 0) | has_blank
    within_a_level = blocks.get("A[1]", blocks[repeating[0]])
    own_diagonal = within_a_level.diagonal()[: len(moves)]
    has_zero_diagonal = np.zeros(len(moves), dtype=bool)
    has_zero_diagonal[np.flatnonzero(own_diagonal == 0)] = True
    if (has_zero_diagonal & moves).any():  # a generator's diagonal is zero only where its whole row is
        return False
    return True if has_zero_diagonal.any() else None


def filled(kind: str, typed: Blocks, *, rates: bool) -> dict[str, Array]:
    """Return the blocks of this kind of chain with every * replaced, or raise ModelError if one is not determined."""
    blocks = {name: block.copy() for name, block in typed.items()}
    total = 0.0 if rates else 1.0
    repeating = _numbered(blocks, "A")
    boundary = _numbered(blocks, "B")
    _fill(blocks, repeating or ["matrix"], total, rates=rates)
    if kind != GM1Type.tag:
        _fill(blocks, boundary, total, rates=rates)
        return blocks
    up_from_zero = "B_up" if "B_up" in blocks else "A[0]"
    _fill(blocks, ["B[0]", up_from_zero], total, rates=rates)
    if "B_local" in blocks:
        _fill(blocks, ["B_local", "A[0]", *boundary[1:2]], total, rates=rates)
    for level, name in enumerate(boundary[1:], 1):
        if np.isnan(blocks[name]).any():  # it holds all that the A would carry to level 0 or below
            _check_heights(blocks, ["A[0]", name])
            beyond = repeating[level + 1 :]
            carried = _typed_sums(blocks, beyond) if beyond else 0.0
            _fill(blocks, [name], carried, rates=rates)
    return blocks


def _fill(blocks: Blocks, names: Sequence[str], total: float | Array, *, rates: bool) -> None:
    """Replace each * in some blocks, whose rows have this total when they stand side by side."""
    with_blanks = [name for name in names if np.isnan(blocks[name]).any()]
    if not with_blanks:
        return
    crowded = np.flatnonzero(_blanks_in_rows(blocks, names) > 1)
    if len(crowded):
        row = crowded[0]
        where = [name for name in with_blanks if np.isnan(blocks[name][row]).any()]
        shared = f", counting that of {where[1]}" if len(where) > 1 else ""
        raise ModelError(where[0], f"row {row + 1} has more than one *{shared}, and its sum determines only one")
    missing = total - _typed_sums(blocks, names)
    largest_in_blocks = [np.nan_to_num(abs(blocks[name])).max(axis=1) for name in names]
    largest_terms = np.max(largest_in_blocks, axis=0)
    missing[abs(missing) <= _ROUNDING * largest_terms] = 0.0
    for name in with_blanks:
        rows, columns = np.nonzero(np.isnan(blocks[name]))
        may_be_negative = (rows == columns) & rates & (name in _WITHIN_A_LEVEL)
        wrong = rows[(missing[rows] < 0) & ~may_be_negative]
        if len(wrong):
            noun = "a rate off the diagonal" if rates else "a probability"
            cause = f"the * in row {wrong[0] + 1} would be {missing[wrong[0]]:.6g}, and {noun} cannot be negative"
            raise ModelError(name, cause)
        blocks[name][rows, columns] = missing[rows]


def _numbered(blocks: Blocks, letter: str) -> list[str]:
    """Return the names of the blocks with this letter, from number 0 to the last before a gap."""
    names = (f"{letter}[{k}]" for k in count())
    return list(takewhile(lambda name: name in blocks, names))


def _typed_sums(blocks: Blocks, names: Sequence[str]) -> Array:
    _check_heights(blocks, names)
    sums: Array = np.sum([np.nansum(blocks[name], axis=1) for name in names], axis=0)
    return sums


def _blanks_in_rows(blocks: Blocks, names: Sequence[str]) -> Array:
    _check_heights(blocks, names)
    blanks: Array = np.sum([np.isnan(blocks[name]).sum(axis=1) for name in names], axis=0)
    return blanks


def _check_heights(blocks: Blocks, names: Sequence[str]) -> None:
    for name in names[1:]:
        if len(blocks[name]) != len(blocks[names[0]]):
            raise ModelError(name, f"needs as many rows as {names[0]}, before a * can be found from their sums")
