"""A long record as its Gram matrix, or as a few rows that have the same one."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.linalg import blas, lapack

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import Terms, regressors

_CHUNK_VALUES = 2**20


def chunks(n_rows: int, n_terms: int) -> Iterator[slice]:
    """Runs of observations so short that their regressors take little memory."""
    step = max(_CHUNK_VALUES // max(n_terms, 1), 256)
    return (slice(first, min(first + step, n_rows)) for first in range(0, n_rows, step))


def gram_matrix(pieces: Iterable[Inputs]) -> Inputs:
    """X* X, for the transpose of X in pieces: each with a row for every column of X."""
    gram = None
    for piece in pieces:
        if gram is None:
            gram = np.zeros((len(piece),) * 2, piece.dtype, order="F")
        add = blas.zherk if np.iscomplexobj(piece) else blas.dsyrk
        gram = add(1.0, piece.T, beta=1.0, c=gram, trans=2, overwrite_c=True)
    assert gram is not None
    return np.ascontiguousarray(gram + np.triu(gram, 1).conj().T)


def compress(inputs: Inputs, terms: Terms) -> Floats:
    """A row for each term, with no more columns than rows: a Cholesky factor, cut at its rank."""
    parts = chunks(inputs.shape[1], len(terms))
    gram = gram_matrix(regressors(inputs[:, part], terms) for part in parts)
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1
    gram /= norms  # so that the rank does not depend on the regressors' sizes
    gram /= norms[:, None]
    upper, pivots, rank, _ = lapack.dpstrf(gram.T, overwrite_a=True)
    root: Floats = np.triu(upper[:rank]).T[np.argsort(pivots)]
    root *= norms[:, None]
    return root
