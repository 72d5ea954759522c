"""SysIdentPy's FROLS on the records in an NPZ file: a row of errors and seconds, as JSON.

It has no lag 0, so its input is advanced by a sample and given a sixth lag: the same terms as ours.
It is told how many to keep, since its own search for that number fits once for each.
"""

import json
import sys
import time

import numpy as np
from sysidentpy.basis_function import Polynomial
from sysidentpy.model_structure_selection import FROLS
from sysidentpy.parameter_estimation import LeastSquares

N_TERMS = 40
records, skipped = dict(np.load(sys.argv[1])), int(sys.argv[2])
records = {name: (np.roll(x, -1)[:, None], y[:, None]) for name, (x, y) in records.items()}
model = FROLS(
    xlag=6,
    ylag=5,
    basis_function=Polynomial(degree=3),
    order_selection=False,
    n_terms=N_TERMS,
    estimator=LeastSquares(),
)
x, y = records.pop("training")
started = time.perf_counter()
model.fit(X=x, y=y)
row = {
    "model": "SysIdentPy's FROLS",
    "terms": len(model.theta),
    "fit, s": time.perf_counter() - started,
}

started, first = time.perf_counter(), skipped - model.max_lag
for name, (x, y) in records.items():
    predicted = model.predict(X=x[first:], y=y[first:skipped])[model.max_lag :]
    row[name] = float(np.sqrt(np.mean((predicted - y[skipped:]) ** 2)))
print(json.dumps(row | {"runs, s": time.perf_counter() - started}))
