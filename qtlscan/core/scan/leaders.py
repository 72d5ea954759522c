"""The best terms that a pass of the runs scan has met so far, for each of its lanes."""

from typing import NamedTuple

import numpy as np

from qtlscan.core.arrays import Floats, Ints, compiled_in_place
from qtlscan.core.scan.lanes import WIDTH, Lanes, any_above, lane, load, store, table
from qtlscan.core.scan.query import Query
from qtlscan.core.terms import NONE, Terms


class Leaders(NamedTuple):
    """A min-heap for each lane, and the best of each block on its way in."""

    scores: Floats
    terms: Terms
    bar: Floats
    """The score that it took to get into each heap when the blocks were opened."""
    block_scores: Floats
    block_terms: Ints
    thin: bool
    weighted: bool
    """Whether the last lane holds the dual vector, which multiplies the others."""
    groups: Ints
    """Each input's, since a pair within a group is no term. Empty if there are no groups."""


def no_leaders(query: Query, n_vectors: int, n_blocks: int, groups: Ints | None) -> Leaders:
    """Heaps filled with the query's floor. Nothing can get into those of unused lanes."""
    scores = np.full((WIDTH, query.limit), np.inf)
    scores[:n_vectors] = query.floor
    return Leaders(
        scores=scores,
        terms=np.empty((WIDTH, query.limit, 2), np.int32),
        bar=table(1),
        block_scores=table(n_blocks),
        block_terms=np.empty((n_blocks, WIDTH, 2), np.int32),
        thin=query.thin,
        weighted=query.weights.dual is not None,
        groups=np.empty(0, np.int32) if groups is None else groups.astype(np.int32),
    )


@compiled_in_place
def offer(leaders: Leaders, block: int, score: Lanes, first: int, second: int) -> None:
    """Keep a term in each lane where it beats its block's best."""
    if len(leaders.groups) and second != NONE and leaders.groups[first] == leaders.groups[second]:
        return
    for v in range(WIDTH):
        if lane(score, v) <= leaders.block_scores[block, v]:
            continue
        if leaders.thin:
            leaders.block_scores[block, v] = lane(score, v)
            leaders.block_terms[block, v, 0], leaders.block_terms[block, v, 1] = first, second
        else:
            push(leaders.scores[v], leaders.terms[v], lane(score, v), first, second)


@compiled_in_place
def open_blocks(leaders: Leaders) -> None:
    """Start a block of rows."""
    for v in range(WIDTH):
        leaders.bar[0, v] = leaders.scores[v, 0]
    for block in range(len(leaders.block_scores)):
        store(leaders.block_scores, block, load(leaders.bar, 0))


@compiled_in_place
def close_blocks(leaders: Leaders) -> None:
    """End a block of rows: the best of each of its blocks goes to the heap."""
    scores, terms, bar, block_scores, block_terms, _, _, _ = leaders
    for block in range(len(block_scores)):
        if not any_above(load(block_scores, block), load(bar, 0)):
            continue
        for v in range(WIDTH):
            if block_scores[block, v] > scores[v, 0]:
                first, second = block_terms[block, v, 0], block_terms[block, v, 1]
                push(scores[v], terms[v], block_scores[block, v], first, second)


@compiled_in_place
def push(scores: Floats, terms: Ints, score: float, first: int, second: int) -> None:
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
