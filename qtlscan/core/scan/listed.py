"""A scan of listed terms, one by one in float64."""

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.scan.query import Hits, Query
from qtlscan.core.terms import Terms, inner_products


def listed_scan(inputs: Inputs, terms: Terms, inverse_weights: Floats, query: Query) -> Hits:
    """Answer the query among `terms` alone."""
    scores = np.abs(inner_products(inputs, terms, query.vectors)) * inverse_weights[:, None]
    term, vector = np.nonzero(scores > query.floor)
    return Hits(terms[term], vector, scores[term, vector]).best(query.limit)
