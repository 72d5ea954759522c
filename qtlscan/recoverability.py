"""Whether, and from how many measurements, a sparse polynomial model can be recovered."""

from qtlscan.core.recovery.bases import Basis
from qtlscan.core.recovery.guarantees import (
    constrained_guarantee,
    dantzig_guarantee,
    lasso_guarantee,
    sample_bound,
)
from qtlscan.core.recovery.programs import (
    basis_pursuit,
    coherence,
    constrained_lasso,
    dantzig_selector,
    isometry_bound,
)
from qtlscan.volterra.signals import lag_matrix

__all__ = [
    "Basis",
    "basis_pursuit",
    "coherence",
    "constrained_guarantee",
    "constrained_lasso",
    "dantzig_guarantee",
    "dantzig_selector",
    "isometry_bound",
    "lag_matrix",
    "lasso_guarantee",
    "sample_bound",
]
