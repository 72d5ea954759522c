"""How well an input tells the terms of a Volterra filter apart."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from qtlscan.core.arrays import Floats
from qtlscan.core.compress import compress
from qtlscan.core.recovery.bases import Basis
from qtlscan.core.recovery.programs import coherence, isometry_bound, unit_columns
from qtlscan.errors import InputError
from qtlscan.volterra.limits import check_matrices_fit
from qtlscan.volterra.signals import check_length, check_shape, lagged, rms
from qtlscan.volterra.structure import Structure


@dataclass(frozen=True)
class Separation:
    """Of one set of columns, each of unit norm."""

    columns: str
    coherence: float
    isometry: float
    """Gershgorin's bound on delta_2s."""


def separations(
    x: Floats, memory: int, order: int, sparsity: int, distribution: str
) -> tuple[Separation, Separation]:
    """For the monomials that `fit` uses, and for the orthonormal basis of a distribution."""
    check_shape(memory, order)
    check_length(len(x), memory)
    check_matrices_fit(memory, order, 5)
    if not 1 <= 2 * sparsity < (size := Structure(memory, order).n_terms + 1):
        raise InputError(f"--sparsity must be from 1 to under half of the {size:,} coefficients.")
    if (levels := len(np.unique(x))) <= order:
        raise InputError(
            f"Order {order} needs an input of at least {order + 1} values, and this has {levels}. "
            "Some terms are then the same, and no method can tell them apart."
        )

    basis = Basis(memory, order, distribution)
    plain = compress(lagged(x / rms(x), memory), basis.terms).T
    constant = unit_columns(plain[:, :1])
    centred = plain[:, 1:] - constant @ (constant.T @ plain[:, 1:])
    spread = sqrt(1 / 3) if distribution == "uniform" else 1.0
    matched = compress(lagged((x - x.mean()) / x.std() * spread, memory), basis.terms).T

    def separation(name: str, matrix: Floats) -> Separation:
        matrix = unit_columns(matrix)
        return Separation(name, coherence(matrix), isometry_bound(matrix, 2 * sparsity))

    return (
        separation("Monomials, centred", centred),
        separation(f"Orthonormal basis, {distribution}", matched @ basis.expansion),
    )
