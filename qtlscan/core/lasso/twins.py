"""Terms whose columns are the same, which no data of this sample can tell apart."""

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.design import Design
from qtlscan.core.lasso.path import Solution
from qtlscan.core.response import Fold
from qtlscan.core.terms import Terms, ranking


def merge_twins(
    design: Design, fold: Fold, solution: Solution, tied: Terms
) -> tuple[Solution, tuple[Terms, ...]]:
    """Give each effect to the first of its twins, and list the others.

    Which twin the solver happened on then leaves no trace. Twins may differ in sign, and by a
    constant, which the intercept takes up.
    """
    rank = ranking(tied)
    tied, effects = tied[rank], np.append(solution.effects, np.zeros(len(tied)))[rank]
    prints = _fingerprints(design, fold, tied)
    groups = []
    unclaimed = np.ones(len(tied), bool)
    for member in np.flatnonzero(effects):
        if unclaimed[member]:
            tolerance = 1e-9 * np.abs(prints[:, member]).max()
            same = np.abs(prints - prints[:, member, None]).max(axis=0) <= tolerance
            opposite = np.abs(prints + prints[:, member, None]).max(axis=0) <= tolerance
            group = np.flatnonzero(same | opposite)
            unclaimed[group] = False
            signs = np.where(same[group] == same[group[0]], 1.0, -1.0)
            groups.append((group, signs @ effects[group]))
    groups.sort(key=lambda found: found[0][0])
    first = np.array([group[0] for group, _ in groups], int)
    merged = Solution(tied[first], np.array([effect for _, effect in groups]))
    return merged, tuple(tied[group[1:]] for group, _ in groups)


def _fingerprints(design: Design, fold: Fold, terms: Terms) -> Floats:
    """A few random projections, in rows, of each centred column: equal only if the columns are."""
    probes = fold.project(np.random.default_rng(0).standard_normal((4, design.n_rows)))
    return np.ascontiguousarray(design.inner_products(terms, probes).T)
