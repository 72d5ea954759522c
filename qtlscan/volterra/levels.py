"""Moving a polynomial from the level about which it was fitted, to zero.

Powers of a signal that stays far from zero are nearly collinear, and no penalty suits them. Powers
of its distance from its level are not, and they span the same polynomials.
"""

from itertools import product

import numpy as np
from scipy import sparse

from qtlscan.core.arrays import Floats
from qtlscan.core.terms import NONE, Terms, ranking


def multiplied_out(terms: Terms, levels: Floats) -> tuple[Terms, sparse.csr_array]:
    """Plain terms, and a matrix whose column j is term j of (factor - level) in those terms.

    The plain terms are ranked, so a list that holds every part of its terms comes back as it is.
    """
    rows, columns, values = [], [], []
    shifted = np.flatnonzero(np.append(levels, 0)[terms].any(axis=0))
    for dropped in product((False, True), repeat=len(shifted)):
        places = shifted[list(dropped)]
        weights = np.append(-levels, 0)[terms[:, places]].prod(axis=1)
        kept = np.flatnonzero(weights)
        rest = terms[kept]
        rest[:, places] = NONE
        # As an unsigned number, the padding sorts last.
        rows.append(np.sort(rest.view(np.uint32), axis=1).view(np.int32))
        columns.append(kept)
        values.append(weights[kept])
    plain, row = np.unique(np.concatenate(rows), axis=0, return_inverse=True)
    ranked = ranking(plain)
    entries = np.argsort(ranked)[row.ravel()], np.concatenate(columns)
    return plain[ranked], sparse.csr_array(
        (np.concatenate(values), entries), (len(plain), len(terms))
    )
