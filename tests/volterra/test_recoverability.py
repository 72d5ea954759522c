from itertools import combinations, product
from math import inf, log, pi, sqrt

import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy.optimize import minimize

from qtlscan import InputError
from qtlscan import recoverability as tools
from qtlscan.volterra.probing import separations
from tests.volterra.systems import explicit


def sparse_problem(n_rows=70):
    rng, basis = np.random.default_rng(0), tools.Basis(14, 2)
    matrix = basis.matrix(tools.lag_matrix(rng.uniform(-1, 1, n_rows + 13), 14))
    truth = np.zeros(120)
    truth[rng.choice(120, 5, replace=False)] = [3, -2, 4, 2.5, -3]
    return matrix, truth, rng


@pytest.mark.parametrize("n_rows", [70, 200])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_basis_pursuit_recovers_a_sparse_filter_exactly(n_rows, unit):
    matrix, truth, _ = sparse_problem(n_rows)
    found = tools.basis_pursuit(matrix, matrix @ truth * unit)
    np.testing.assert_allclose(found / unit, truth, atol=1e-6)


def test_basis_pursuit_refuses_what_nothing_fits():
    matrix, truth, rng = sparse_problem(200)
    with pytest.raises(InputError, match="Dantzig"):
        tools.basis_pursuit(matrix, matrix @ truth + rng.normal(0, 0.01, 200))


def test_the_dantzig_selector_soft_thresholds_for_orthonormal_columns():
    rng = np.random.default_rng(0)
    matrix, y = np.linalg.qr(rng.standard_normal((30, 12)))[0], rng.standard_normal(30)
    expected = np.sign(matrix.T @ y) * np.maximum(np.abs(matrix.T @ y) - 0.3 * sqrt(2 * log(12)), 0)
    assert 0 < np.count_nonzero(expected) < 12
    np.testing.assert_allclose(tools.dantzig_selector(matrix, y, noise_sd=0.3), expected, atol=1e-7)


def test_the_dantzig_selector_finds_the_terms_in_noise():
    matrix, truth, rng = sparse_problem()
    y = matrix @ truth + rng.normal(0, 0.05, 70)
    found = tools.dantzig_selector(matrix, y, bound=0.16)
    assert np.abs(matrix.T @ (y - matrix @ found)).max() == pytest.approx(0.16)
    np.testing.assert_array_equal(np.abs(found) > 0.5, truth != 0)


RULES = {
    "uniform": legendre.leggauss(4),
    "gaussian": hermite_e.hermegauss(4),
    "ternary": ([-1, 0, 1], [1, 1, 1]),
    "binary": ([-1, 1], [1, 1]),
}


@pytest.mark.parametrize("distribution", RULES)
def test_each_basis_is_orthonormal_by_exact_quadrature(distribution):
    nodes, weights = RULES[distribution]
    inputs = np.array(list(product(nodes, repeat=3)))
    chances = np.prod(list(product(weights, repeat=3)), axis=1) / np.sum(weights) ** 3
    values = tools.Basis(3, 3, distribution).matrix(inputs) * sqrt(len(inputs))
    assert values.shape[1] == (20 if distribution in ("uniform", "gaussian") else 8)
    np.testing.assert_allclose(values.T * chances @ values, np.eye(values.shape[1]), atol=1e-12)


def test_the_mapping_back_is_the_papers():
    c, a, b, aa, ab, bb = modified = np.arange(1.0, 7)
    quadratic = 1.5 * sqrt(5)
    expected = [c - sqrt(5) / 2 * (aa + bb), sqrt(3) * a, sqrt(3) * b]
    expected += [quadratic * aa, 3 * ab, quadratic * bb]
    np.testing.assert_allclose(tools.Basis(2, 2).to_monomials(modified, 100) * 10, expected)


def test_mapped_coefficients_give_the_same_output():
    rng, basis = np.random.default_rng(0), tools.Basis(4, 3, "gaussian")
    x, modified = rng.standard_normal(53), rng.standard_normal(35)
    expected = basis.matrix(tools.lag_matrix(x, 4)) @ modified
    np.testing.assert_allclose(explicit(x, 4, 3) @ basis.to_monomials(modified, 50), expected)


def test_coherence_is_the_largest_cosine():
    matrix = np.random.default_rng(0).standard_normal((20, 300)) * np.arange(1, 301)
    matrix -= matrix.mean(axis=0)
    expected = np.abs(np.corrcoef(matrix.T) - np.eye(300)).max()
    assert tools.coherence(matrix) == pytest.approx(expected)


@pytest.mark.parametrize("sparsity", [1, 2, 3, 4])
def test_gershgorin_bounds_the_true_isometry_constant(sparsity):
    matrix = tools.Basis(3, 2).matrix(np.random.default_rng(0).uniform(-1, 1, (200, 3)))
    subsets = (matrix[:, list(chosen)] for chosen in combinations(range(10), sparsity))
    true = max(np.abs(np.linalg.eigvalsh(part.T @ part) - 1).max() for part in subsets)
    assert true - 1e-12 <= tools.isometry_bound(matrix, sparsity) < 1.7 * true


def test_a_signals_separation_equals_that_of_its_explicit_matrix():
    x = np.random.default_rng(0).standard_normal(400)
    plain, modified = separations(5 * x, 4, 2, 2, "gaussian")
    columns = explicit(x, 4, 2)[:, 1:]
    assert plain.coherence == pytest.approx(tools.coherence(columns - columns.mean(axis=0)))
    matrix = tools.Basis(4, 2, "gaussian").matrix(tools.lag_matrix((x - x.mean()) / x.std(), 4))
    expected = tools.isometry_bound(matrix / np.linalg.norm(matrix, axis=0), 4)
    assert modified.isometry == pytest.approx(expected)


def test_lemma_1_gives_the_papers_bounds_only_under_its_condition():
    known = {"noise_sd": 0.5, "n_terms": 100, "sparsity": 3}
    met, c = tools.lasso_guarantee(**known, isometry=0.1), 0.9 * (1 - 0.3 * sqrt(2) / 0.9) ** 2
    assert (met.lam, met.probability) == pytest.approx((2 * sqrt(log(100)), 0.99))
    assert met.l1_error == pytest.approx(64 / c * 0.5 * 3 * sqrt(log(100)))
    assert met.squared_error == pytest.approx((64 / c) ** 2 * 0.25 * 3 * log(100))
    assert met.squared_fit_error == pytest.approx(256 / c * 0.25 * 3 * log(100))
    unmet = tools.lasso_guarantee(**known, isometry=0.2)
    assert unmet.squared_error == inf
    assert "promises nothing" in str(unmet)


def test_theorem_1_gives_the_papers_bound_only_under_its_conditions():
    bound = tools.sample_bound(memory=10, sparsity=2, isometry=0.5)
    assert bound.n_samples == 1_044_453  # 5 * 2835 / (0.5 * 0.25) * 4 * log(10)
    assert 1 - bound.probability == pytest.approx(1e-5, rel=1e-4)
    assert "above 0.9999" in str(bound)
    with pytest.raises(InputError, match="memory of at least 7"):
        tools.sample_bound(memory=6, sparsity=2, isometry=0.5)


@pytest.mark.parametrize("shape", [(12, 20), (30, 8)])
def test_the_constrained_lasso_equals_a_general_solver(shape):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal(shape)
    y, both = (
        matrix[:, :3] @ [2, -1, 1] + rng.normal(0, 0.1, shape[0]),
        np.hstack([matrix, -matrix]),
    )
    within = {"type": "ineq", "fun": lambda h: 0.8**2 - np.sum((y - both @ h) ** 2)}
    start, signs = np.ones(2 * shape[1]), [(0, None)] * 2 * shape[1]
    parts = minimize(
        np.sum, start, bounds=signs, constraints=within, tol=1e-12, options={"maxiter": 500}
    ).x
    found = tools.constrained_lasso(matrix, y, noise_norm=0.8)
    assert np.linalg.norm(y - matrix @ found) == pytest.approx(0.8)
    np.testing.assert_allclose(found, np.subtract(*np.split(parts, 2)), atol=1e-4)


def test_the_constrained_lasso_at_its_extremes():
    matrix, truth, rng = sparse_problem(200)
    y = matrix @ truth
    assert not tools.constrained_lasso(matrix, y, noise_norm=100).any()
    np.testing.assert_allclose(tools.constrained_lasso(matrix, y, noise_norm=0), truth, atol=1e-6)
    with pytest.raises(InputError, match="even least squares leaves"):
        tools.constrained_lasso(matrix, y + rng.standard_normal(200), noise_norm=0.1)


def test_the_error_bounds_are_the_papers_and_hold():
    rng, truth = np.random.default_rng(0), np.append([5, -3], np.zeros(18))
    matrix, noise = rng.choice([-1, 1], (3000, 20)) / sqrt(3000), rng.normal(0, 0.01, 3000)
    y, delta, norm = matrix @ truth + noise, tools.isometry_bound(matrix, 4), np.linalg.norm(noise)
    margin = 1 - delta * (sqrt(2) + 1)
    dantzig = tools.dantzig_guarantee(noise_sd=0.01, n_terms=20, sparsity=2, isometry=delta)
    assert dantzig.squared_error == pytest.approx((4 * sqrt(2) / margin) ** 2 * 1e-4 * 2 * log(20))
    assert dantzig.probability == pytest.approx(1 - 1 / sqrt(pi * log(20)))
    found = tools.dantzig_selector(matrix, y, bound=dantzig.bound)
    assert np.sum((found - truth) ** 2) < dantzig.squared_error < 1
    bound = tools.constrained_guarantee(noise_norm=norm, isometry=delta).squared_error
    assert bound == pytest.approx((4 * (1 + delta) / margin * norm) ** 2)
    assert np.sum((tools.constrained_lasso(matrix, y, noise_norm=norm) - truth) ** 2) < bound
    assert "promises nothing" in str(tools.constrained_guarantee(noise_norm=1, isometry=0.42))
