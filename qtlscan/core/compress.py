"""A long record as a few rows that have the same Gram matrix.

Every sum of squares, and so every fit and every held-out error, depends on the observations only
through the Gram matrix of [1, regressors, y]. Any square root of it can stand in for them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import Terms, regressors

_CHUNK_VALUES = 2**20


def chunks(n_rows: int, n_terms: int) -> Iterator[slice]:
    """Runs of observations so short that their regressors take little memory."""
    step = max(_CHUNK_VALUES // max(n_terms, 1), 256)
    return (slice(first, first + step) for first in range(0, n_rows, step))


def compress(inputs: Inputs, terms: Terms, y: Floats | None = None) -> Floats:
    """A row for each term and one for `y`, with no more columns than rows."""
    size = len(terms) + (y is not None)
    gram = np.zeros((size, size), order="F")
    for part in chunks(inputs.shape[1], size):
        values = regressors(inputs[:, part], terms)
        if y is not None:
            values = np.vstack([values, y[part]])
        gram = blas.dsyrk(1.0, values.T, beta=1.0, c=gram, trans=1, overwrite_c=True)
    return _square_root(gram)


def _square_root(gram: Floats) -> Floats:
    """By Cholesky with pivoting, which stops at the rank. It uses up the upper triangle given."""
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1
    gram /= norms  # so that the rank does not depend on the regressors' sizes
    gram /= norms[:, None]
    upper, pivots, rank, _ = lapack.dpstrf(gram, overwrite_a=True)
    root: Floats = np.triu(upper[:rank]).T[np.argsort(pivots)]
    root *= norms[:, None]
    return root
