"""One trait's fit in figures, and what the user must be told about it."""

from math import inf, log
from typing import Any

import numpy as np

from qtlscan.core.fitted import Estimate
from qtlscan.qtl.encode.features import DOMINANCE
from qtlscan.qtl.fit.sample import Sample
from qtlscan.qtl.options import Options


def summarise(sample: Sample, fit: Estimate, options: Options, n_folds: int) -> dict[str, Any]:
    """The trait's entry in summary.json. None is what does not apply."""
    design, is_dominance = sample.design, sample.features["code"] == DOMINANCE
    variance = float(np.var(sample.y))
    is_additive = fit.pair_penalty == inf
    n_listed = int(np.count_nonzero(fit.effects))
    covariance, is_binary = sample.response.covariance, sample.response.binary
    baseline = _null_deviance(float(sample.y.mean())) if is_binary else variance
    n_possible = design.n_inputs if is_additive else design.n_terms
    return {
        "n_individuals": len(sample.rows),
        "n_markers": int(np.count_nonzero(~is_dominance)),
        "n_dominance": int(np.count_nonzero(is_dominance)),
        "n_constant_markers": sample.n_constant,
        "n_identical_markers": int(np.count_nonzero(sample.twins["code"] != DOMINANCE)),
        "n_terms": design.n_terms,
        "n_nonzero": n_possible if fit.dense else n_listed,
        "n_listed": n_listed,
        "method": options.method,
        "lambda": fit.lam,
        "delta": fit.delta,
        "pair_penalty": None if is_additive else fit.pair_penalty,
        "main_effects_only": is_additive,
        "intercept": fit.intercept,
        "variance": variance,
        "cv_folds": n_folds if fit.curves else None,
        "cv_error": fit.cv_error,
        "cv_se": fit.cv_se,
        "cv_r2": None if fit.cv_error is None else 1 - fit.cv_error / baseline,
        "additive_cv_error": fit.additive_cv_error,
        "converged": bool(fit.converged),
        "family": "binomial" if is_binary else "gaussian",
        "case": sample.case,
        "n_cases": int(sample.y.sum()) if is_binary else None,
        "cv_auc": fit.cv_auc,
        "heritability": covariance and covariance.heritability,
        "genetic_variance": covariance and covariance.genetic_variance,
        "noise_variance": covariance and covariance.noise_variance,
        "covariates": sample.fixed.names,
        "covariate_effects": sample.fixed.labelled(fit.fixed_effects),
    }


def _null_deviance(p: float) -> float:
    return -2 * (p * log(p) + (1 - p) * log(1 - p))


def cautions(sample: Sample, fit: Estimate) -> tuple[str, ...]:
    """Each way in which the fit is less than it seems."""
    penalty = "delta" if fit.lam is None else "lambda"
    covariance = sample.response.covariance
    heritability = covariance.heritability if covariance else 0.0
    found = {
        "the markers separate cases from controls completely, so the size of their effects is set "
        "by the penalty and not by the data.": _is_separated(sample, fit),
        "the kinship explains nearly all of the variance, so the heritability is at its bound and "
        "the noise is poorly estimated.": heritability > 0.998,
        f"the fit did not converge, so its effects are approximate. Try a larger --{penalty}.": (
            not fit.converged
        ),
        "a fold of the cross-validation did not converge, and its grid was cut short there.": (
            not all(curve.converged for curve in fit.curves)
        ),
        f"the error was still falling where the grid ended: a smaller --{penalty} may do better.": (
            not fit.past_minimum
        ),
        f"ridge gives every term an effect, and the table is capped at the {len(fit.terms):,} "
        "largest. The model holds them all, so predictions are exact.": fit.dense is not None,
    }
    return tuple(text for text, applies in found.items() if applies)


def _is_separated(sample: Sample, fit: Estimate) -> bool:
    if not sample.response.binary or not len(fit.terms):
        return False
    log_odds = fit.fitted(sample.design) + fit.fixed_effects[1:] @ sample.fixed.regressors[1:]
    return bool(log_odds[sample.y == 1].min() > log_odds[sample.y == 0].max())
