"""Covariates that would be collinear but for their rounding, as shares of ancestry are."""

import numpy as np
import pandas as pd

from qtlscan.common.text import listed
from qtlscan.core.arrays import Floats
from qtlscan.qtl.data.log import Log

_SPARE_ROWS = 8


def without_rounded_sums(covariates: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Drop each column that those before it explain to within the last decimal of them all.

    Such a column adds only rounding noise, and gives all of them huge effects that cancel.
    """
    numeric = covariates.select_dtypes(float).dropna()
    kept: list[str] = []
    for name, column in numeric.items():
        values = column.to_numpy()
        if kept and len(numeric) > len(kept) + _SPARE_ROWS:
            others = (numeric[kept] - numeric[kept].mean()).to_numpy()
            slopes = np.linalg.lstsq(others, values - values.mean())[0]
            miss = np.abs(values - values.mean() - others @ slopes).max()
            steps = [_last_decimal(numeric[other].to_numpy()) for other in kept]
            rounding = (_last_decimal(values) + np.abs(slopes) @ steps) / 2
            # Exact sums are left to the fit, which finds them for each trait's individuals.
            if 1e-7 * values.std() < miss < 1.5 * rounding < values.std() / 4:
                parts = np.array(kept)[np.abs(slopes) * others.std(axis=0) > 2 * rounding]
                log.warnings.append(
                    f'The covariate "{name}" is collinear with {listed(parts)} but for rounding, '
                    "so it adds nothing and is left out."
                )
                covariates = covariates.drop(columns=[name])
                continue
        kept.append(str(name))
    return covariates


def _last_decimal(values: Floats) -> float:
    """The step to which they were rounded. Whole numbers are taken as exact."""
    places = next((d for d in range(9) if np.allclose(values.round(d), values, 0, 1e-12)), 0)
    return 10.0**-places if places else 0.0
