"""A scan of listed terms, one by one in float64."""

import numpy as np

from qtlscan.core.arrays import Inputs
from qtlscan.core.scan import Hits, Query
from qtlscan.core.terms import Terms, regressors

CHUNK_ENTRIES = 2**17
"""Regressors are built this many numbers at a time, so that they stay in the cache."""


def listed_scan(inputs: Inputs, terms: Terms, query: Query) -> Hits:
    """Answer the query among `terms` alone."""
    scores = np.empty((len(terms), len(query.vectors)))
    size = max(8, CHUNK_ENTRIES // inputs.shape[1])
    for start in range(0, len(terms), size):
        chunk = terms[start : start + size]
        columns = regressors(inputs, chunk)
        inverse_weights = query.weights.inverse(chunk, columns)
        scores[start : start + size] = np.abs(columns @ query.vectors.T) * inverse_weights[:, None]
    term, vector = np.nonzero(scores > query.floor)
    return Hits(terms[term], vector, scores[term, vector]).best(query.limit)
