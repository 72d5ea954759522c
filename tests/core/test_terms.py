from math import comb

import numpy as np
import pytest

from qtlscan.core.kernel import kernels_by_order
from qtlscan.core.terms import all_terms, count_terms, ranking, regressors, union
from tests.core.oracles import as_tuples, cross, explicit


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize(("n_inputs", "order"), [(1, 2), (2, 3), (6, 1), (7, 2), (5, 4)])
def test_terms_and_regressors_match_itertools(n_inputs, order, repeats):
    inputs = np.random.default_rng(0).normal(size=(n_inputs, 9))
    expected, x = explicit(inputs, order, repeats)
    terms = all_terms(n_inputs, order, repeats=repeats)
    assert as_tuples(terms) == expected
    assert count_terms(n_inputs, order, repeats=repeats) == len(expected)
    np.testing.assert_allclose(regressors(inputs, terms), x.T)
    np.testing.assert_array_equal(terms[::-1][ranking(terms[::-1])], terms)


def test_polynomial_terms_have_the_papers_dimension():
    assert 1 + count_terms(11, 3, repeats=True) == comb(14, 3) == 364


def test_union_keeps_order_and_drops_repeats():
    known, more = np.int32([[4, -1], [0, 1]]), np.int32([[2, 3], [0, 1], [1, -1], [2, 3]])
    assert as_tuples(union(known, more)) == [(4,), (0, 1), (2, 3), (1,)]


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("kind", ["binary", "ternary", "real"])
def test_kernel_of_each_order_equals_the_explicit_product(kind, repeats):
    rng = np.random.default_rng(1)
    both = rng.normal(size=(7, 20)) if kind == "real" else cross(rng, 7, 20, f2=kind == "ternary")
    terms, x = explicit(both, 4, repeats)
    for p, kernel in enumerate(kernels_by_order(both[:, :8], both[:, 8:], 4, repeats), start=1):
        of_order = x[:, [len(term) == p for term in terms]]
        np.testing.assert_allclose(kernel, of_order[:8] @ of_order[8:].T, atol=1e-8)
