"""Fig. 1b: RLS and the recursive Lassos on the simulated LNL system."""

import numpy as np
import pandas as pd
from lnl_system import LENGTHS, PAST, SHAPE, arguments, paper_lambda, record, report, squared_error

import qtlscan

ESTIMATORS = {
    "RLS": {"method": "rls", "delta": 1, "standardize": False},
    "Lasso": {"method": "lasso", "standardize": False},
    "wLasso": {"method": "wlasso", "delta": 1, "standardize": False},
    "Lasso, default lambda": {"method": "lasso"},
    "wLasso, default lambda": {"method": "wlasso"},
}


def learning_curve(name, seed):
    x, y = record(max(LENGTHS), seed)
    model = qtlscan.RecursiveVolterraFilter(**SHAPE, **ESTIMATORS[name])
    model.partial_fit(x[:PAST], y[:PAST])
    errors = []
    for n, sample in enumerate(zip(x[PAST:], y[PAST:], strict=True), start=1):
        if name in ("Lasso", "wLasso"):
            model.lam = paper_lambda(model.method, n)
        model.partial_fit(*sample)
        if n in LENGTHS:
            errors.append(squared_error(model))
    return errors


args = arguments(__doc__, "fig1b.png")
errors = {
    name: np.mean([learning_curve(name, seed) for seed in range(args.runs)], axis=0)
    for name in ESTIMATORS
}
report(pd.DataFrame(errors, LENGTHS), f"Recursive estimators, mean of {args.runs} runs", args.out)
