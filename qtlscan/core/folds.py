"""Ways to split rows for cross-validation, as a fold label for each row."""

import numpy as np

from qtlscan.core.arrays import Floats, Ints


def random_folds(n_rows: int, n_folds: int, seed: int) -> Ints:
    """Folds of nearly equal size, for independent rows. As many as rows is leave-one-out."""
    return np.random.default_rng(seed).permutation(n_rows) % n_folds


def stratified_folds(classes: Floats, n_folds: int, seed: int) -> Ints:
    """Random folds that each get their share of every class."""
    shuffled = np.random.default_rng(seed).permutation(len(classes))
    dealt = shuffled[np.argsort(classes[shuffled], kind="stable")]
    return np.argsort(dealt) % n_folds


def block_folds(n_rows: int, n_folds: int) -> Ints:
    """Contiguous folds, for rows in time order, whose neighbours would give them away."""
    return np.arange(n_rows) * n_folds // n_rows


def held_out_rows(folds: Ints) -> list[Ints]:
    """The rows of each fold."""
    return [np.flatnonzero(folds == label) for label in np.unique(folds)]
