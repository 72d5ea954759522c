"""The paper's recovery guarantees as numbers, each with what it does and does not promise."""

from dataclasses import dataclass
from math import ceil, exp, floor, inf, log, pi, sqrt

from qtlscan.common.arguments import check_arguments
from qtlscan.common.options import number, whole

EXACT_RECOVERY = sqrt(2) - 1
"""With delta_2s below this, basis pursuit recovers every s-sparse vector."""
LASSO_RECOVERY = 1 / (3 * sqrt(2) + 1)
"""Lemma 1 needs delta_2s below this."""
_C = 2835
_NOISE = number(lambda value: 0 < value < inf, "a positive number")
_ISOMETRY = number(lambda value: value >= 0, "an isometry constant from 0")
_SHARE = number(lambda value: 0 < value < 1, "a number between 0 and 1")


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
class ErrorBound:
    """For a program that takes a bound on the noise."""

    program: str
    bound: float
    """What to give the program."""
    probability: float
    squared_error: float
    """Of the coefficients. It is infinite if the isometry condition is not met."""
    assumes: str

    def __str__(self) -> str:
        chance = f", with probability at least {_at_least(self.probability)}" * (
            self.probability < 1
        )
        promise = (
            f"The squared error of the coefficients is at most {self.squared_error:.4g}{chance}."
            if self.squared_error < inf
            else f"It promises nothing here: it needs delta_2s below {EXACT_RECOVERY:.4f}."
        )
        return (
            f"{self.program} takes a bound of {self.bound:.4g}. {promise} This assumes an exactly "
            f"sparse model and {self.assumes}."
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
    """The paper's Lemma 1: how far the Lasso can err, for columns of unit norm.

    Parameters
    ----------
    noise_sd : float
        The standard deviation of the white Gaussian noise.
    n_terms : int
        M, the number of columns.
    sparsity : int
        s, the number of non-zero coefficients.
    isometry : float
        A bound on delta_2s.
    a : float, default 4
        Above 2 sqrt(2). A larger one trades accuracy for probability.

    Returns
    -------
    LassoGuarantee
        `lam`, `probability`, `l1_error`, `squared_error` and `squared_fit_error`. Printing it
        gives the statement with its limits.

    Examples
    --------
    >>> from qtlscan.recoverability import lasso_guarantee
    >>> lasso_guarantee(noise_sd=0.1, n_terms=100, sparsity=3, isometry=0.1).probability
    0.99
    """
    _check_problem(noise_sd, n_terms, sparsity, isometry)
    check_arguments(a=(a, number(lambda a: 2 * sqrt(2) < a < inf, "a number above 2 sqrt(2)")))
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


def dantzig_guarantee(
    *, noise_sd: float, n_terms: int, sparsity: int, isometry: float
) -> ErrorBound:
    """How far `dantzig_selector` can err, for columns of unit norm.

    Parameters
    ----------
    noise_sd : float
        The standard deviation of the white Gaussian noise.
    n_terms : int
        M, the number of columns.
    sparsity : int
        s, the number of non-zero coefficients.
    isometry : float
        A bound on delta_2s.

    Returns
    -------
    ErrorBound
        `bound`, `probability` and `squared_error`. Printing it gives the statement with its limits.

    Examples
    --------
    >>> from qtlscan.recoverability import dantzig_guarantee
    >>> round(dantzig_guarantee(noise_sd=0.1, n_terms=100, sparsity=3, isometry=0).squared_error, 2)
    4.42
    """
    _check_problem(noise_sd, n_terms, sparsity, isometry)
    bound, margin = noise_sd * sqrt(2 * log(n_terms)), 1 - isometry / EXACT_RECOVERY
    error = (4 * bound / margin) ** 2 * sparsity if margin > 0 else inf
    assumes = "white Gaussian noise of known size, with columns of unit norm"
    return ErrorBound(
        "The Dantzig selector", bound, 1 - (pi * log(n_terms)) ** -0.5, error, assumes
    )


def constrained_guarantee(*, noise_norm: float, isometry: float) -> ErrorBound:
    """How far `constrained_lasso` can err.

    Parameters
    ----------
    noise_norm : float
        A bound on the Euclidean norm of the noise, over all measurements.
    isometry : float
        A bound on delta_2s.

    Returns
    -------
    ErrorBound
        `bound`, `probability` and `squared_error`. Printing it gives the statement with its limits.

    Examples
    --------
    >>> from qtlscan.recoverability import constrained_guarantee
    >>> constrained_guarantee(noise_norm=0.5, isometry=0).squared_error
    4.0
    """
    check_arguments(noise_norm=(noise_norm, _NOISE), isometry=(isometry, _ISOMETRY))
    margin = 1 - isometry / EXACT_RECOVERY
    error = (4 * (1 + isometry) * noise_norm / margin) ** 2 if margin > 0 else inf
    assumes = "noise of any kind whose norm is within that bound"
    return ErrorBound("The noise-constrained Lasso", noise_norm, 1.0, error, assumes)


def sample_bound(*, memory: int, sparsity: int, isometry: float, gamma: float = 0.5) -> SampleBound:
    """The paper's Theorem 1: enough samples for a second-order filter's isometry constant.

    Parameters
    ----------
    memory : int
        L, from 7.
    sparsity : int
        The order of the isometry constant. To recover s terms, ask for 2s.
    isometry : float
        The constant that is wanted, between 0 and 1.
    gamma : float, default 0.5
        Between 0 and 1. A larger one trades samples for probability.

    Returns
    -------
    SampleBound
        `n_samples` and `probability`. Printing it gives the statement with its limits.

    Examples
    --------
    >>> from qtlscan.recoverability import sample_bound
    >>> sample_bound(memory=10, sparsity=2, isometry=0.5).n_samples
    1044453
    """
    check_arguments(
        memory=(memory, whole(7, wanted="a memory of at least 7, as the theorem needs")),
        sparsity=(sparsity, whole(2)),
        isometry=(isometry, _SHARE),
        gamma=(gamma, _SHARE),
    )
    unit = _C * sparsity**2 / isometry**2
    n_samples = ceil(5 * unit * log(memory) / (1 - gamma))
    return SampleBound(n_samples, 1 - exp(-gamma * n_samples / unit), sparsity, isometry)


def _at_least(probability: float) -> float:
    """Rounded down, so that a promise is never rounded to a certainty."""
    return min(floor(probability * 1e4), 9999) / 1e4


def _check_problem(noise_sd: float, n_terms: int, sparsity: int, isometry: float) -> None:
    check_arguments(
        noise_sd=(noise_sd, _NOISE), n_terms=(n_terms, whole(2)), isometry=(isometry, _ISOMETRY)
    )
    check_arguments(sparsity=(sparsity, whole(1, n_terms - 1)))
