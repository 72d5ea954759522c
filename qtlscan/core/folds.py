"""Ways to split rows for cross-validation, as a fold label for each row."""

import numpy as np

from qtlscan.core.arrays import Ints


def random_folds(n_rows: int, n_folds: int, seed: int) -> Ints:
    """Folds of nearly equal size, for independent rows. As many as rows is leave-one-out."""
    return np.random.default_rng(seed).permutation(n_rows) % n_folds


def block_folds(n_rows: int, n_folds: int) -> Ints:
    """Contiguous folds, for rows in time order, whose neighbours would give them away."""
    return np.arange(n_rows) * n_folds // n_rows


def held_out_rows(folds: Ints) -> list[Ints]:
    """The rows of each fold."""
    return [np.flatnonzero(folds == label) for label in np.unique(folds)]
