"""The runs scan: main effects and pairs of a cross, in a time that follows the crossovers.

Row i of `G' diag(v) G` is held as its *slopes*: entry j less entry j + 1. It follows from row
i - 1 through the few observations that change at i, and a running sum from the right gives its
entries. Slopes are also summed by block, with and without their signs, which bounds every entry of
the block: most blocks are passed over unread. Eight vectors go through at once, in float64.
"""

from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Ints, compiled
from qtlscan.core.lanes import WIDTH, Lanes, any_above, fill, lane, last, load, store
from qtlscan.core.parallel import spread_locally
from qtlscan.core.runs import Runs
from qtlscan.core.scan import Hits, Query
from qtlscan.core.terms import NONE

STRIPE_INPUTS = 6000
"""Rows are cut into two stripes, each a task, for every so many inputs."""


class _Row(NamedTuple):
    slopes: Floats
    block_sums: Floats
    block_variations: Floats
    shift: int
    """A block is 2**shift slopes."""


class _Leaders(NamedTuple):
    """The best terms so far: a min-heap for each lane, and the best of each block on its way in."""

    scores: Floats
    terms: Ints
    block_scores: Floats
    block_terms: Ints
    thin: bool
    weighted: bool
    """Whether the last lane holds the dual vector, which multiplies the others."""


def runs_scan(runs: Runs, order: int, query: Query) -> Hits:
    """Answer the query among all terms of order 1, or of orders 1 and 2."""
    per_pass = WIDTH - (query.weights.dual is not None)
    edges = _stripe_edges(runs.n_inputs) if query.weights.highest_order(order) == 2 else [0, 0]
    passes = [
        (range(first, min(first + per_pass, len(query.vectors))), range(*edges[s : s + 2]))
        for first in range(0, len(query.vectors), per_pass)
        for s in range(len(edges) - 1)
    ]
    found = spread_locally(lambda part: _one_pass(runs, order, query, *part), passes)
    return Hits.join(found).best(query.limit)


def _stripe_edges(n_inputs: int) -> list[int]:
    """Cuts of the triangle into parts of equal area."""
    shares = np.linspace(1, 0, max(1, 2 * round(n_inputs / STRIPE_INPUTS)) + 1)
    return [round(n_inputs * (1 - share**0.5)) for share in shares]


def _block_shift(runs: Runs) -> int:
    """Blocks as long as they can be while their bound stays within some 2 standard deviations."""
    change_rate = max(len(runs.place), 1) / (len(runs.row_end) * runs.n_inputs)
    return int(np.clip(np.log2(1.5 / change_rate**0.5), 0, 6))


def _one_pass(runs: Runs, order: int, query: Query, vectors: range, rows: range) -> Hits:
    weights, shift = query.weights, _block_shift(runs)
    packed = np.zeros((len(runs.row_end), WIDTH))
    packed[:, : len(vectors)] = query.vectors[vectors.start : vectors.stop].T
    if weights.dual is not None:
        packed[:, -1] = weights.dual
    n_blocks = (runs.n_inputs >> shift) + 1
    scores = np.full((WIDTH, query.limit), np.inf)
    scores[: len(vectors)] = query.floor
    terms = np.empty((WIDTH, query.limit, 2), np.int32)
    waiting = np.empty((n_blocks, WIDTH)), np.empty((n_blocks, WIDTH, 2), np.int32)
    leaders = _Leaders(scores, terms, *waiting, query.thin, weights.dual is not None)
    if rows.start == 0:
        _scan_main_effects(runs, packed, _empty_row(n_blocks, shift), leaders)
    if rows:
        row = _empty_row(n_blocks, shift)
        _scan_pairs(runs, packed, row, leaders, weights.discount(2), rows.start, rows.stop)
    vector, rank = np.nonzero(scores[: len(vectors)] > query.floor)
    return Hits(terms[vector, rank, :order], vectors.start + vector, scores[vector, rank])


def _empty_row(n_blocks: int, shift: int) -> _Row:
    sums, variations = np.zeros((2, n_blocks, WIDTH))
    return _Row(np.zeros((n_blocks << shift, WIDTH)), sums, variations, shift)


@compiled
def _scan_main_effects(runs: Runs, vectors: Floats, row: _Row, leaders: _Leaders) -> None:
    start = 0
    for n, end in enumerate(runs.row_end):
        if start < end:
            _add(runs, row, load(vectors, n), start + (runs.place[start] == 0), end)
        start = end
    _open_blocks(leaders)
    _search(row, NONE, runs.n_inputs, 1.0, leaders)
    _close_blocks(leaders)


@compiled
def _scan_pairs(
    runs: Runs, vectors: Floats, row: _Row, leaders: _Leaders, discount: float, low: int, high: int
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
        _open_blocks(leaders)
        for i in range(top, min(top + (1 << row.shift), high)):
            _search(row, i, runs.n_inputs, discount, leaders)
            for listed in range(runs.place_start[i + 1], runs.place_start[i + 2]):
                change = runs.by_place[listed]
                n = runs.row[change]
                amount = fill(runs.step[change]) * load(vectors, n)
                _add(runs, row, amount, change + 1, runs.row_end[n])
        _close_blocks(leaders)


@compiled
def _add(runs: Runs, row: _Row, amount: Lanes, start: int, end: int) -> None:
    """Add `amount` times an observation's inputs to the row, as far as these changes reach."""
    slopes, sums, variations, shift = row
    places, steps = runs.place[start:end], runs.step[start:end]
    for change in range(len(places)):
        j = places[change] - 1
        block = j >> shift
        step = amount * fill(steps[change])
        old = load(slopes, j)
        store(slopes, j, old - step)
        store(sums, block, load(sums, block) - step)
        store(variations, block, load(variations, block) + (abs(old - step) - abs(old)))


@compiled
def _search(row: _Row, i: int, n_inputs: int, discount: float, leaders: _Leaders) -> None:
    """Offer the leaders every entry right of the diagonal that beats its block's bar."""
    slopes, sums, variations, shift = row
    bars, weighted, scale = leaders.block_scores, leaders.weighted, fill(discount)
    left = fill(0.0)
    for block in range(len(sums) - 1, ((i + 1) >> shift) - 1, -1):
        entry = left
        left = entry + load(sums, block)
        bound = fill(0.5) * (abs(left + entry) + load(variations, block))
        if not any_above(_score(bound, scale, weighted), load(bars, block)):
            continue
        for j in range(min((block + 1) << shift, n_inputs) - 1, max((block << shift) - 1, i), -1):
            entry = entry + load(slopes, j)
            score = _score(abs(entry), scale, weighted)
            if any_above(score, load(bars, block)):
                first, second = (j, NONE) if i == NONE else (i, j)
                for v in range(WIDTH):
                    if lane(score, v) <= bars[block, v]:
                        continue
                    if leaders.thin:
                        bars[block, v] = lane(score, v)
                        leaders.block_terms[block, v, 0] = first
                        leaders.block_terms[block, v, 1] = second
                    else:
                        _push(leaders.scores[v], leaders.terms[v], lane(score, v), first, second)


@compiled
def _score(size: Lanes, scale: Lanes, weighted: bool) -> Lanes:
    return size * scale * last(size) if weighted else size * scale


@compiled
def _open_blocks(leaders: _Leaders) -> None:
    for block in range(len(leaders.block_scores)):
        for v in range(WIDTH):
            leaders.block_scores[block, v] = leaders.scores[v, 0]


@compiled
def _close_blocks(leaders: _Leaders) -> None:
    scores, terms, block_scores, block_terms, _, _ = leaders
    for block in range(len(block_scores)):
        for v in range(WIDTH):
            if block_scores[block, v] > scores[v, 0]:
                first, second = block_terms[block, v, 0], block_terms[block, v, 1]
                _push(scores[v], terms[v], block_scores[block, v], first, second)


@compiled
def _push(scores: Floats, terms: Ints, score: float, first: int, second: int) -> None:
    """Put a term in the place of the heap's weakest, if it is better."""
    if score <= scores[0]:
        return
    node = 0
    while 2 * node + 1 < len(scores):
        child = 2 * node + 1
        if child + 1 < len(scores) and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        scores[node] = scores[child]
        terms[node, 0], terms[node, 1] = terms[child, 0], terms[child, 1]
        node = child
    scores[node], terms[node, 0], terms[node, 1] = score, first, second
