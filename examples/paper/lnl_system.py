"""The simulated system of the paper's Fig. 1, and what both of its panels share."""

import argparse

import numpy as np
from matplotlib.figure import Figure

import qtlscan

TAPS = [0.36, 0, 0.91, 0, 0, 0.19]
SYSTEM = qtlscan.lnl_kernels(before=TAPS, polynomial=[0, 1, 0.4, -0.5], after=TAPS)
SHAPE = {"memory": SYSTEM.memory, "order": SYSTEM.order}
TRUTH = SYSTEM.vector()
LENGTHS = range(100, 1001, 100)
PAST = SYSTEM.memory - 1


def record(n, seed):
    """Gaussian input and noisy output, with n samples that have a full memory."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(n + PAST)
    return x, SYSTEM.predict(x) + rng.normal(0, np.sqrt(0.1), len(x))


def squared_error(fitted):
    return np.sum((fitted.kernels_.vector() - TRUTH) ** 2)


def paper_lambda(method, n):
    """The paper's rules. Its lambda_N is N times qtlscan's lambda."""
    return {"lasso": 0.7 * np.sqrt(n), "wlasso": 0.08 * np.log(n)}[method] / n


def arguments(description, image):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--out", default=image, help="the image to write")
    return parser.parse_args()


def report(errors, title, path):
    """Print and draw a table with a row for each N and a column for each estimator."""
    print(errors.rename_axis(columns="N").to_string(float_format="{:.3f}".format))
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    colours = ["#666666", "#0072B2", "#D55E00", "#0072B2", "#D55E00"]
    for name, colour in zip(errors, colours, strict=False):
        style = "--" if "default" in name else "o-"
        axes.semilogy(errors[name], style, color=colour, markersize=4, label=name)
    axes.set(title=title, xlabel="Samples, N", ylabel="Squared error of the 364 coefficients")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)
