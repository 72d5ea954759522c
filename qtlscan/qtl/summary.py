"""One trait's fit in figures, and what the user must be told about it."""

from math import inf
from typing import Any

import numpy as np

from qtlscan.core.design import Design
from qtlscan.core.estimate import Estimate
from qtlscan.qtl.options import Options
from qtlscan.qtl.sample import Sample


def summarise(sample: Sample, design: Design, fit: Estimate, options: Options) -> dict[str, Any]:
    """The trait's entry in summary.json. None is what does not apply."""
    variance = float(np.var(sample.y))
    is_additive = fit.pair_penalty == inf
    n_listed = int(np.count_nonzero(fit.effects))
    n_possible = len(sample.markers) if is_additive else design.n_terms
    return {
        "n_individuals": len(sample.rows),
        "n_markers": len(sample.markers),
        "n_constant_markers": sample.n_constant,
        "n_identical_markers": sample.n_identical,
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
        "cv_folds": options.n_folds(len(sample.rows)) if fit.curves else None,
        "cv_error": fit.cv_error,
        "cv_se": fit.cv_se,
        "cv_r2": None if fit.cv_error is None else 1 - fit.cv_error / variance,
        "additive_cv_error": fit.additive_cv_error,
        "converged": bool(fit.converged),
    }


def cautions(fit: Estimate) -> tuple[str, ...]:
    """Each way in which the fit is less than it seems."""
    penalty = "delta" if fit.lam is None else "lambda"
    found = {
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
