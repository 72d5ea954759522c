"""Default tuning on three measured systems, judged on samples that no fit has seen.

The folder in QTLSCAN_DATA must hold silverbox/, tanks/ and amplifier/. SysIdentPy runs beside
qtlscan on the Silverbox, in the Python that --peer names.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import PEERS, real_data, run, show

import qtlscan
from qtlscan.io.columns import read_columns

SKIPPED = 50
"""Both benchmarks give a test record's first outputs to start from, and do not score them."""


def fitted(x, y, **options):
    """The filter on one thread, and its seconds. A first, short fit loads the compiled code."""
    model = qtlscan.VolterraFilter(**options, threads=1)
    qtlscan.VolterraFilter(2, 2, feedback=model.feedback and 1, cv=2).fit_quietly(x[:99], y[:99])
    started = time.perf_counter()
    return model.fit_quietly(x, y), time.perf_counter() - started


def free_runs(name, training, tests, **options):
    model, seconds = fitted(*training, **options)
    row, started = {"model": name, "terms": len(model.kernels_.terms)}, time.perf_counter()
    for test, (x, y) in tests.items():
        row[test] = (model.predict(x, initial=y[:SKIPPED]) - y)[SKIPPED:]
    row |= {"fit, s": seconds, "runs, s": time.perf_counter() - started}
    return row | {test: np.sqrt(np.mean(row[test] ** 2)) for test in tests}


def silverbox():
    """Root mean square error in mV, on the benchmark's own splits."""
    x, y = read_columns(real_data("silverbox") / "SNLS80mV.csv", ["V1", "V2"]).values
    splits = {"training": (40650, 105712), "multisine": (105712, 127400)}
    splits |= {"arrow": (100, 40575), "arrow, no extrapolation": (100, 32100)}
    parts = {name: 1000 * np.array([x[a:b], y[a:b]]) for name, (a, b) in splits.items()}
    tests, shape = dict(list(parts.items())[1:]), {"memory": 6, "feedback": 5}
    rows = [
        free_runs("wLasso", parts["training"], tests, **shape, order=3),
        free_runs("Lasso", parts["training"], tests, **shape, order=3, method="lasso"),
        free_runs("linear", parts["training"], tests, **shape, order=1),
    ]
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(path := Path(scratch, "silverbox.npz"), **parts)
        rows.append(json.loads(run(args.peer, PEERS / "sysidentpy_frols.py", path, SKIPPED).output))
    show(rows)
    print(f"FROLS takes {rows[-1]['fit, s'] / rows[0]['fit, s']:.1f} times as long to fit.")


def tanks():
    """Root mean square error in V. The lags and terms are those of the published baseline."""
    names = ["uEst", "yEst", "uVal", "yVal"]
    columns = read_columns(real_data("tanks") / "dataBenchmark.csv", names).values
    shape, rows = {"memory": 9, "feedback": 8, "terms": "powers"}, []
    for name, training, test in [
        ("", columns[:2], columns[2:]),
        (", records swapped", columns[2:], columns[:2]),
    ]:
        rows += [
            free_runs(f"wLasso{name}", training, {"test": test}, **shape, order=3),
            free_runs(
                f"no refit{name}", training, {"test": test}, **shape, order=3, refine="never"
            ),
            free_runs(f"linear{name}", training, {"test": test}, **shape, order=1),
        ]
    show(rows)


def amplifier():
    """NMSE in dB, over all samples of a split. Only the training split is used to fit and tune."""
    folder, rows = real_data("amplifier"), []
    splits = {
        name: [
            read_columns(folder / f"{name}_{side}.csv", ["I,Q"]).values[0]
            for side in ("input", "output")
        ]
        for name in ("train", "val", "test")
    }
    for order, cap in [(5, None), (5, 100), (5, 30), (1, None)]:
        model, seconds = fitted(*splits["train"], memory=24, order=order, max_terms=cap)
        rows.append({"order": order, "max_terms": cap, "terms": len(model.kernels_.terms)})
        for name in ("val", "test"):
            x, y = splits[name]
            rows[-1][name] = 20 * np.log10(np.linalg.norm(model.predict(x) - y) / np.linalg.norm(y))
        rows[-1]["fit, s"] = seconds
    show(rows)


systems = {system.__name__: system for system in (silverbox, tanks, amplifier)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("system", choices=systems)
parser.add_argument("--peer", default=sys.executable, help="a Python that has sysidentpy")
args = parser.parse_args()
print(systems[args.system].__doc__)
systems[args.system]()
