"""The runs scan: main effects and pairs of a cross, in a time that follows the crossovers.

Row i of `G' diag(v) G` is held as its *slopes*: entry j less entry j + 1. It follows from row
i - 1 through the few observations that change at i, and a running sum from the right gives its
entries. Slopes are also summed by block, with and without their signs, which bounds every entry of
the block: most blocks are passed over unread. Eight vectors go through at once, in float64.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Ints, compiled_in_place, variable
from qtlscan.core.parallel import spread_locally
from qtlscan.core.scan.lanes import WIDTH, Lanes, any_above, fill, last, load, store, table
from qtlscan.core.scan.leaders import Leaders, close_blocks, no_leaders, offer, open_blocks
from qtlscan.core.scan.query import Hits, Query
from qtlscan.core.scan.runs import Runs
from qtlscan.core.terms import NONE

STRIPE_INPUTS = 6000
"""Rows are cut into two stripes, each a task, for every so many inputs."""


class _Row(NamedTuple):
    slopes: Floats
    block_sums: Floats
    block_variations: Floats
    shift: int
    """A block is 2**shift slopes. At 0, slopes are their own sums and there is no bound."""


def runs_scan(runs: Runs, order: int, query: Query, groups: Ints | None = None) -> Hits:
    """Answer the query among all terms of order 1, or of orders 1 and 2."""
    per_pass = WIDTH - (query.weights.dual is not None)
    edges = _stripe_edges(runs.n_inputs) if query.weights.highest_order(order) == 2 else [0, 0]
    passes = [
        (range(first, min(first + per_pass, len(query.vectors))), range(*edges[s : s + 2]))
        for first in range(0, len(query.vectors), per_pass)
        for s in range(len(edges) - 1)
    ]
    found = spread_locally(lambda part: _one_pass(runs, order, query, groups, *part), passes)
    return found[0] if len(found) == 1 else Hits.join(found).best(query.limit)


def _stripe_edges(n_inputs: int) -> list[int]:
    """Cuts of the triangle into parts of equal area."""
    count = max(1, 2 * round(n_inputs / STRIPE_INPUTS))
    return [round(n_inputs * (1 - (1 - stripe / count) ** 0.5)) for stripe in range(count + 1)]


def _block_shift(runs: Runs, query: Query) -> int:
    """The longest blocks whose bound will seldom reach the floor. Only speed depends on it."""
    if len(runs.place) ** 2 > len(runs.row_end) * runs.n_inputs**2:
        return 0  # Keeping block sums up to date would take longer than reading every entry.
    weights, discount = query.weights, query.weights.discount(2)
    spread = float(np.linalg.norm(query.vectors[-1]))
    if weights.dual is not None:
        spread *= float(np.linalg.norm(weights.dual))
    height = query.floor / (spread * discount) if spread * discount else 0.0
    deviations = height if weights.dual is None else height**0.5
    # A block's bound lies above its entries by about 0.8 deviations * length * sqrt(change_rate).
    change_rate = max(len(runs.place), 1) / (len(runs.row_end) * runs.n_inputs)
    # With no floor, the bar is the weakest of the leaders, and many of them rise only slowly.
    shortest = 2.4 if query.floor or query.limit == 1 else 1.2
    length = min(max(1.4 * (deviations - 2.2), shortest), 8) / change_rate**0.5
    return min(max(int(log2(length)), 0), 7)


def _one_pass(
    runs: Runs, order: int, query: Query, groups: Ints | None, vectors: range, rows: range
) -> Hits:
    weights, shift = query.weights, _block_shift(runs, query)
    packed = table(len(runs.row_end))
    packed[:, : len(vectors)] = query.vectors[vectors.start : vectors.stop].T
    if weights.dual is not None:
        packed[:, -1] = weights.dual
    n_blocks = (runs.n_inputs >> shift) + 1
    leaders = no_leaders(query, len(vectors), n_blocks, groups)
    if rows.start == 0:
        _scan_main_effects(runs, packed, _empty_row(n_blocks, shift), leaders)
    if rows:
        row = _empty_row(n_blocks, shift)
        _scan_pairs(runs, packed, row, leaders, weights.discount(2), rows.start, rows.stop)
    scores = leaders.scores[: len(vectors)].ravel()
    found = np.flatnonzero(scores > query.floor)
    terms = leaders.terms.reshape(-1, 2).take(found, axis=0)[:, :order]
    return Hits(terms, vectors.start + found // query.limit, scores[found])


def _empty_row(n_blocks: int, shift: int) -> _Row:
    slopes = table(n_blocks << shift)
    return _Row(slopes, table(n_blocks) if shift else slopes, table(n_blocks), shift)


@compiled_in_place
def _scan_main_effects(runs: Runs, vectors: Floats, row: _Row, leaders: Leaders) -> None:
    start = 0
    for n, end in enumerate(runs.row_end):
        if start < end:
            _add(runs, row, load(vectors, n), start + (runs.place[start] == 0), end)
        start = end
    open_blocks(leaders)
    _search(row, variable(NONE), runs.n_inputs, 1.0, leaders)
    close_blocks(leaders)


@compiled_in_place
def _scan_pairs(
    runs: Runs, vectors: Floats, row: _Row, leaders: Leaders, discount: float, low: int, high: int
) -> None:
    change = 0
    for n, end in enumerate(runs.row_end):
        value = 0.0
        while change < end and runs.place[change] <= low:
            value += runs.step[change]
            change += 1
        _add(runs, row, fill(value) * load(vectors, n), change, end)
        change = end
    for top in range(low, high, 1 << row.shift):
        open_blocks(leaders)
        for i in range(top, min(top + (1 << row.shift), high)):
            _search(row, i, runs.n_inputs, discount, leaders)
            for listed in range(runs.place_start[i + 1], runs.place_start[i + 2]):
                change = runs.by_place[listed]
                n = runs.row[change]
                amount = fill(runs.step[change]) * load(vectors, n)
                _add(runs, row, amount, change + 1, runs.row_end[n])
        close_blocks(leaders)


@compiled_in_place
def _add(runs: Runs, row: _Row, amount: Lanes, start: int, end: int) -> None:
    """Add `amount` times an observation's inputs to the row, as far as these changes reach."""
    slopes, sums, variations, shift = row
    places, steps = runs.place[start:end], runs.step[start:end]
    if shift == 0:
        for change in range(len(places)):
            j = places[change] - 1
            store(slopes, j, load(slopes, j) - amount * fill(steps[change]))
        return
    for change in range(len(places)):
        j = places[change] - 1
        block = j >> shift
        step = amount * fill(steps[change])
        old = load(slopes, j)
        store(slopes, j, old - step)
        store(sums, block, load(sums, block) - step)
        store(variations, block, load(variations, block) + (abs(old - step) - abs(old)))


@compiled_in_place
def _search(row: _Row, i: int, n_inputs: int, discount: float, leaders: Leaders) -> None:
    """Offer the leaders the entries right of the diagonal, of blocks that may hold a good one."""
    _, sums, variations, shift = row
    weighted, diagonal = leaders.weighted, (i + 1) >> shift
    if shift == 0:
        _read(row, i, i + 1, n_inputs, fill(0.0), discount, leaders)
        return
    # What is tested is twice the bound, so the bar is scaled instead, once.
    bar = load(leaders.bar, 0) * fill((4 if weighted else 2) / discount)
    block, right = len(sums), fill(0.0)
    while True:
        left = right
        while block > diagonal:
            block -= 1
            right, left = left, left + load(sums, block)
            if any_above(_weigh(abs(left + right) + load(variations, block), weighted), bar):
                break
        else:
            return
        low, high = max(block << shift, i + 1), min((block + 1) << shift, n_inputs)
        _read(row, i, low, high, right, discount, leaders)
        right = left


@compiled_in_place
def _read(
    row: _Row, i: int, low: int, high: int, entry: Lanes, discount: float, leaders: Leaders
) -> None:
    """Go through entries `low` to `high`, given the one after them."""
    slopes, bars, weighted = row.slopes, leaders.block_scores, leaders.weighted
    for j in range(high - 1, low - 1, -1):
        entry, block = entry + load(slopes, j), j >> row.shift
        score = _weigh(abs(entry), weighted) * fill(discount)
        if any_above(score, load(bars, block)):
            first, second = (j, NONE) if i == NONE else (i, j)
            offer(leaders, block, score, first, second)


@compiled_in_place
def _weigh(size: Lanes, weighted: bool) -> Lanes:
    return size * last(size) if weighted else size
