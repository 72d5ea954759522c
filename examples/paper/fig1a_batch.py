"""Fig. 1a: batch ridge, Lasso and wLasso on the simulated LNL system, by the paper's rules."""

import numpy as np
import pandas as pd
from lnl_system import LENGTHS, SHAPE, arguments, paper_lambda, record, report, squared_error

import qtlscan


def mean_error(n, runs, **settings):
    model = qtlscan.VolterraFilter(**SHAPE, **settings, standardize=False, threads=1)
    return np.mean([squared_error(model.fit(*record(n, seed))) for seed in range(runs)])


args = arguments(__doc__, "fig1a.png")
errors = {
    n: {
        "Ridge": mean_error(n, args.runs, method="ridge", delta=1),
        "Lasso": mean_error(n, args.runs, method="lasso", lam=paper_lambda("lasso", n)),
        "wLasso": mean_error(n, args.runs, method="wlasso", lam=paper_lambda("wlasso", n), delta=1),
    }
    for n in LENGTHS
}
report(pd.DataFrame(errors).T, f"Batch estimators, mean of {args.runs} runs", args.out)
