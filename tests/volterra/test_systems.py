import numpy as np
import pytest
from scipy.signal import lfilter

from qtlscan import InputError, lnl_kernels
from tests.volterra.systems import PAPER, SMALL, explicit


def test_the_papers_system_has_48_of_364_coefficients():
    assert len(PAPER.vector()) == 364
    assert np.count_nonzero(PAPER.vector()) == 48


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("filters", [("before", "after"), ("before",), ("after",)])
def test_kernels_give_the_cascades_output(seed, filters):
    rng = np.random.default_rng(seed)
    taps = {name: rng.standard_normal(rng.integers(1, 6)) for name in filters}
    polynomial, x = rng.standard_normal(rng.integers(2, 6)), rng.standard_normal(60)
    inner = np.polyval(polynomial[::-1], lfilter(taps.get("before", [1]), 1, x))
    expected = lfilter(taps.get("after", [1]), 1, inner)
    kernels = lnl_kernels(polynomial=polynomial, **taps)
    settled = slice(kernels.memory - 1, None)
    np.testing.assert_allclose(kernels.predict(x)[settled], expected[settled], atol=1e-9)


def test_a_wiener_kernel_is_separable_and_a_hammerstein_kernel_diagonal():
    taps = np.array([1.0, -2, 0, 3])
    wiener = lnl_kernels(before=taps, polynomial=[0, 1, 0.5, 2])
    np.testing.assert_allclose(wiener.symmetric(3), 2 * np.einsum("i,j,k", taps, taps, taps))
    hammerstein = lnl_kernels(polynomial=[0, 1, 0.5], after=taps)
    np.testing.assert_allclose(hammerstein.symmetric(2), 0.5 * np.diag(taps))


def test_the_vector_and_the_table_multiply_each_monomial_once():
    x = np.random.default_rng(0).standard_normal(30)
    np.testing.assert_allclose(explicit(x, 4, 3) @ SMALL.vector(), SMALL.predict(x)[3:])
    rows = SMALL.table().itertuples()
    last = sum(r.coefficient * np.prod([x[-1 - int(k)] for k in r.lags.split()]) for r in rows)
    assert last == pytest.approx(SMALL.predict(x)[-1])


def test_a_long_sparse_filter_stays_small():
    echo = np.zeros(5000)
    echo[[0, 4999]] = 1, 0.5
    assert len(lnl_kernels(before=[1, 1], polynomial=[0, 1, 1, 1], after=echo).terms) == 18


def test_a_system_needs_a_polynomial():
    with pytest.raises(InputError, match="c0 and c1"):
        lnl_kernels(before=[1, 2], polynomial=[3])
