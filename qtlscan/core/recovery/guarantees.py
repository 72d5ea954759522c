"""The paper's Lemma 1 and Theorem 1 as numbers, each with what it does and does not promise."""

from dataclasses import dataclass
from math import ceil, exp, floor, inf, log, sqrt

from qtlscan.errors import InputError

EXACT_RECOVERY = sqrt(2) - 1
"""With delta_2s below this, basis pursuit recovers every s-sparse vector."""
LASSO_RECOVERY = 1 / (3 * sqrt(2) + 1)
"""Lemma 1 needs delta_2s below this."""
_C = 2835


@dataclass(frozen=True)
class LassoGuarantee:
    """Lemma 1: for ||y - Xh||^2 / 2 + lam ||h||_1, with columns of unit norm."""

    lam: float
    probability: float
    l1_error: float
    """Like the other two bounds, it is infinite if the isometry condition is not met."""
    squared_error: float
    squared_fit_error: float
    """The bound on ||X (estimate - truth)||^2."""

    def __str__(self) -> str:
        promise = (
            f"With probability at least {_at_least(self.probability)}, the squared error of the "
            f"coefficients is at most {self.squared_error:.4g}."
            if self.squared_error < inf
            else f"It promises nothing here: it needs delta_2s below {LASSO_RECOVERY:.4f}."
        )
        return (
            f"Lemma 1 takes lambda = {self.lam:.4g}, for columns of unit norm. {promise} The lemma "
            "assumes an exactly sparse model and white Gaussian noise of known size. It does not "
            "promise that the right terms are chosen, nor that this lambda predicts best."
        )


@dataclass(frozen=True)
class SampleBound:
    """Theorem 1: a record length that gives a second-order Volterra matrix an isometry constant."""

    n_samples: int
    probability: float
    sparsity: int
    isometry: float

    def __str__(self) -> str:
        return (
            f"Theorem 1: {self.n_samples:,} samples give delta_{self.sparsity} of at most "
            f"{self.isometry:.4g}, with probability above {_at_least(self.probability)}. "
            "It holds only for order 2, independent samples uniform on [-1, 1], and the "
            "orthonormal basis. That many are enough; it does not say that they are needed, and "
            "far fewer usually do."
        )


def lasso_guarantee(
    *, noise_sd: float, n_terms: int, sparsity: int, isometry: float, a: float = 4.0
) -> LassoGuarantee:
    """Lemma 1, where `isometry` bounds delta_2s. A larger `a` trades accuracy for probability."""
    _require(0 < noise_sd < inf, f"a positive noise_sd, not {noise_sd}")
    _require(1 <= sparsity < n_terms, f"a sparsity from 1 to below {n_terms}, not {sparsity}")
    _require(isometry >= 0, f"an isometry constant from 0, not {isometry}")
    _require(a > 2 * sqrt(2), f"a above 2 sqrt(2), not {a}")
    lam, probability = a * noise_sd * sqrt(log(n_terms)), 1 - n_terms ** (1 - a**2 / 8)
    if isometry >= LASSO_RECOVERY:
        return LassoGuarantee(lam, probability, inf, inf, inf)
    c = (1 - isometry) * (1 - 3 * sqrt(2) * isometry / (1 - isometry)) ** 2
    return LassoGuarantee(
        lam,
        probability,
        l1_error=16 * lam * sparsity / c,
        squared_error=(16 * lam / c) ** 2 * sparsity,
        squared_fit_error=16 * lam**2 * sparsity / c,
    )


def sample_bound(*, memory: int, sparsity: int, isometry: float, gamma: float = 0.5) -> SampleBound:
    """Theorem 1. To recover s terms, ask for 2s. `gamma` trades samples for probability."""
    _require(memory >= 7, f"a memory of at least 7, not {memory}")
    _require(sparsity >= 2, f"a sparsity of at least 2, not {sparsity}")
    _require(0 < isometry < 1, f"an isometry constant between 0 and 1, not {isometry}")
    _require(0 < gamma < 1, f"gamma between 0 and 1, not {gamma}")
    unit = _C * sparsity**2 / isometry**2
    n_samples = ceil(5 * unit * log(memory) / (1 - gamma))
    return SampleBound(n_samples, 1 - exp(-gamma * n_samples / unit), sparsity, isometry)


def _at_least(probability: float) -> float:
    """Rounded down, so that a promise is never rounded to a certainty."""
    return min(floor(probability * 1e4), 9999) / 1e4


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"This result needs {what}.")
