"""Default tuning on the paper's simulated system, with short, changing and long records."""

import argparse

import numpy as np

import qtlscan

TAPS = [0.36, 0, 0.91, 0, 0, 0.19]
SYSTEM = qtlscan.lnl_kernels(before=TAPS, polynomial=[0, 1, 0.4, -0.5], after=TAPS)
OTHER = qtlscan.lnl_kernels(
    before=[0, 0.8, 0, 0, -0.5, 0], polynomial=[0, 1, -0.4, 0.3], after=TAPS
)
NOISE_SD = 0.1**0.5


def error(model, system=SYSTEM):
    return np.sum((model.kernels_.vector() - system.vector()) ** 2)


def short_records(make, n, runs):
    errors = []
    for seed in range(runs):
        x, noise = np.random.default_rng(seed).standard_normal((2, n + 10))
        errors.append(error(make(x, SYSTEM.predict(x) + NOISE_SD * noise)))
    print(f"N = {n}, {runs} runs: {np.mean(errors):.3f} +- {np.std(errors) / runs**0.5:.3f}")


def batch():
    short_records(qtlscan.VolterraFilter(11, 3, threads=1).fit, 300, 40)


def recursive():
    short_records(lambda x, y: qtlscan.RecursiveVolterraFilter(11, 3).partial_fit(x, y), 1000, 100)


def change():
    """Another system takes over after 3,000 samples."""
    x, noise = np.random.default_rng(0).standard_normal((2, 6000))
    y = np.append(SYSTEM.predict(x)[:3000], OTHER.predict(x)[3000:]) + NOISE_SD * noise
    model = qtlscan.RecursiveVolterraFilter(11, 3, forgetting=0.997)
    for stop in range(500, 6001, 500):
        model.partial_fit(x[stop - 500 : stop], y[stop - 500 : stop])
        print(f"after {stop:,}: {error(model, SYSTEM if stop <= 3000 else OTHER):.3f}")


def million():
    """A million samples, with the last 40,000 of every 100,000 silent but for the final stretch."""
    x, noise = np.random.default_rng(0).standard_normal((2, 10**6))
    time = np.arange(len(x))
    x[(time % 100_000 >= 60_000) & (time < 900_000)] = 0
    y = SYSTEM.predict(x) + NOISE_SD * noise
    model = qtlscan.RecursiveVolterraFilter(11, 3, forgetting=0.999)
    by_thousand = np.sqrt(np.mean((y - model.track(x, y)).reshape(-1, 1000)[5:] ** 2, axis=1))
    print(f"coefficient error {error(model):.3f}; noise {NOISE_SD:.3f}; prediction error in each")
    print(
        f"1,000 after the first 5,000: mean {by_thousand.mean():.3f}, most {by_thousand.max():.3f}"
    )


cases = {case.__name__: case for case in (batch, recursive, change, million)}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("case", choices=cases)
cases[parser.parse_args().case]()
