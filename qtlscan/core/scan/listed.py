"""A scan of listed terms, one by one in float64."""

import numpy as np

from qtlscan.core.arrays import Inputs
from qtlscan.core.scan.query import Hits, Query
from qtlscan.core.terms import Terms, inner_products


def listed_scan(inputs: Inputs, terms: Terms, query: Query) -> Hits:
    """Answer the query among `terms` alone."""
    inverse_weights = query.weights.inverse(inputs, terms)
    scores = np.abs(inner_products(inputs, terms, query.vectors)) * inverse_weights[:, None]
    place = max(len(terms) - query.limit, 0)
    bars = np.partition(scores, place, axis=0)[place] if place else query.floor
    term, vector = np.nonzero((scores > query.floor) & (scores >= bars))
    return Hits(terms[term], vector, scores[term, vector]).best(query.limit)
