"""The core's one entry: tune an estimator by cross-validation, then fit it on all rows."""

from dataclasses import replace

from qtlscan.core.arrays import Ints
from qtlscan.core.design import Design
from qtlscan.core.fitted import Estimate
from qtlscan.core.folds import held_out_rows
from qtlscan.core.lasso.estimator import estimate_lasso
from qtlscan.core.response import Fold, Response
from qtlscan.core.ridge.estimator import estimate_ridge
from qtlscan.core.settings import Progress, Settings


def estimate(
    design: Design,
    response: Response,
    settings: Settings,
    folds: Ints,
    progress: Progress | None = None,
) -> Estimate:
    """Fit the response. `folds` labels each row, and is unused if nothing is tuned."""
    progress = progress or (lambda _: None)
    held_out = held_out_rows(folds) if settings.needs_tuning(design.order) else []
    _ = design.runs  # Made here once, and not by each thread or worker that scans.
    estimator = estimate_ridge if settings.method == "ridge" else estimate_lasso
    fit = estimator(design, response, settings, held_out, progress)
    if response.covariance:
        residuals = Fold(response).residuals(fit.fitted(design))
        fit = replace(fit, polygenic=response.covariance.ratio * residuals)
    progress(1.0)
    return fit
