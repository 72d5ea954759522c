"""A design in which the inputs of one group are never multiplied, against its explicit matrix."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from qtlscan.core.design import Design
from qtlscan.core.response import NO_ROWS, Response
from qtlscan.core.ridge.direct import DualRidge
from qtlscan.core.ridge.iterative import IterativeRidge
from qtlscan.core.scan.query import Query, Weights
from tests.core.oracles import as_tuples, cross


def grouped(seed, order):
    """Groups of one to five inputs, which do not stand side by side."""
    rng = np.random.default_rng(seed)
    inputs, groups = cross(rng, 22, 40, switch=0.05), rng.integers(0, 9, 22)
    terms = [
        term
        for p in range(1, order + 1)
        for term in combinations(range(22), p)
        if len(set(groups[list(term)])) == p
    ]
    x = np.array([inputs[list(term)].prod(axis=0) for term in terms], float)
    return Design(inputs, order, groups=groups), terms, x, rng


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_terms_and_kernel(order):
    design, terms, x, _ = grouped(order, order)
    assert design.n_terms == len(terms)
    assert as_tuples(design.terms_up_to(order)) == terms
    assert_allclose(sum(design.kernels(order)), x.T @ x, atol=1e-9)


@pytest.mark.parametrize(("order", "scan"), [(2, "runs"), (2, "dense"), (3, "dense")])
def test_no_scan_names_a_product_within_a_group(order, scan):
    design, terms, x, rng = grouped(5, order)
    assert (design.runs is not None) == (order == 2)
    design.runs = design.runs if scan == "runs" else None
    vector = rng.normal(size=40)
    hits = design.scan(Query(vector[None], Weights(), 10_000))
    assert set(as_tuples(hits.terms)) <= set(terms)
    assert_allclose(np.sort(hits.scores), np.sort(np.abs(x @ vector)))


def test_lanczos_leaves_out_the_same_products():
    design, _, x, rng = grouped(6, 2)
    response = Response(rng.normal(size=40))
    expected = DualRidge([x.T @ x], response, 1.0).dual(50, NO_ROWS) @ x.T
    assert_allclose(
        IterativeRidge(design, response, 1.0).dual(50, NO_ROWS) @ x.T, expected, atol=1e-8
    )
