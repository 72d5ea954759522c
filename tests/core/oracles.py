"""Slow and obvious versions of what the core does, on the explicit matrix."""

from itertools import combinations, combinations_with_replacement

import numpy as np
from sklearn.linear_model import Lasso, Ridge


def explicit(inputs, order, repeats=False):
    """Every term as a tuple, and X with one term a column."""
    choose = combinations_with_replacement if repeats else combinations
    terms = [t for p in range(1, order + 1) for t in choose(range(len(inputs)), p)]
    return terms, np.column_stack([inputs[list(t)].astype(float).prod(axis=0) for t in terms])


def as_tuples(terms):
    return [tuple(int(i) for i in term if i >= 0) for term in terms]


def spelled_out(fit, terms):
    """A fit's effects as a vector over `terms`."""
    effects = dict(zip(as_tuples(fit.terms), fit.effects, strict=True))
    return np.array([effects.get(term, 0.0) for term in terms])


def shrinkage(terms, pair_penalty):
    return np.array([pair_penalty ** (1.0 - len(term)) for term in terms])


def ridge(x, y, scale, delta):
    model = Ridge(alpha=delta, solver="svd").fit(x * scale, y)
    return model.coef_ * scale, model.intercept_


def lasso(x, y, inverse_weights, lam):
    model = Lasso(alpha=lam, tol=1e-13, max_iter=200_000).fit(x * inverse_weights, y)
    return model.coef_ * inverse_weights, model.intercept_


def inverse_weights(x, y, terms, method, pair_penalty, delta):
    scale = shrinkage(terms, pair_penalty)
    return scale if method == "lasso" else np.abs(ridge(x, y, scale, delta)[0])


def fit(x, y, terms, method, pair_penalty, lam, delta):
    if method == "ridge":
        return ridge(x, y, shrinkage(terms, pair_penalty), delta)
    return lasso(x, y, inverse_weights(x, y, terms, method, pair_penalty, delta), lam)


def cross(rng, n_inputs, n_rows, *, switch=0.05, missing=0.0, f2=False, chromosomes=1):
    """Linked markers as -1/0/+1; a `switch` of 0.5 makes them unlinked."""

    def gamete():
        chance = np.full((n_inputs, 1), switch)
        chance[:: -(-n_inputs // chromosomes)] = 0.5
        return np.cumprod(np.where(rng.random((n_inputs, n_rows)) < chance, -1, 1), axis=0)

    calls = (gamete() + gamete()) // 2 if f2 else gamete()
    return np.where(rng.random(calls.shape) < missing, 0, calls).astype(np.int8)


def trait(rng, inputs, noise=1.0):
    g = inputs.astype(float)
    signal = 3 + 1.5 * g[0] - g[len(g) // 2] + 1.2 * g[1] * g[-1] - 0.8 * g[len(g) // 3] * g[-2]
    return signal + rng.normal(0, noise, len(signal))
