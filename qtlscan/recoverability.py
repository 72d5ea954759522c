"""Whether, and from how many measurements, a sparse polynomial model can be recovered."""

from qtlscan.core.recovery.bases import Basis
from qtlscan.core.recovery.guarantees import lasso_guarantee, sample_bound
from qtlscan.core.recovery.programs import (
    basis_pursuit,
    coherence,
    dantzig_selector,
    isometry_bound,
)
from qtlscan.volterra.signals import lag_matrix

__all__ = [
    "Basis",
    "basis_pursuit",
    "coherence",
    "dantzig_selector",
    "isometry_bound",
    "lag_matrix",
    "lasso_guarantee",
    "sample_bound",
]
