"""How often the findings would include an effect of a given size, by simulation.

Each sample size gets its genome-wide thresholds as a fit does. Each run then plants one effect at
random, and tests the terms that are linked to it: no other could count as finding it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.design import Design
from qtlscan.core.parallel import as_finished
from qtlscan.core.response import Response
from qtlscan.core.terms import Terms
from qtlscan.qtl.data.study import Genotypes
from qtlscan.qtl.encode.features import feature_table
from qtlscan.qtl.findings.columns import Columns
from qtlscan.qtl.findings.families import ALL_PAIRS, MAIN, Families
from qtlscan.qtl.findings.loci import Loci
from qtlscan.qtl.findings.regression import PER_LOD, Regression
from qtlscan.qtl.findings.relatives import Whitenings
from qtlscan.qtl.findings.terms import main_effects
from qtlscan.qtl.options import Options
from qtlscan.qtl.simulation.population import Population

KINDS = ("main", "epistatic")
NEIGHBOURS = 16
"""How many of the markers linked to each locus of a pair are tried, most of them close to it."""


@dataclass(frozen=True)
class PowerGrid:
    """Of `options`, the order, alpha, permutations and seed have a part."""

    individuals: Sequence[int]
    shares: Sequence[float]
    """Of the trait's variance. For a pair, beyond its main effects."""
    runs: int
    options: Options


def power_table(
    population: Population, grid: PowerGrid, progress: Callable[[float], None] = lambda _: None
) -> pd.DataFrame:
    """A row for each kind of effect, size and sample size. Call it within `workers`."""
    rows = []
    finished = as_finished(_at_sample_size, (population, grid), grid.individuals)
    for done, (_, found) in enumerate(finished, start=1):
        rows += found
        progress(done / len(grid.individuals))
    table = pd.DataFrame(rows).sort_values(
        ["kind", "variance_explained", "individuals"], ascending=[False, True, True]
    )
    return table.reset_index(drop=True)


def _at_sample_size(shared: tuple[Population, PowerGrid], n: int) -> list[dict[str, object]]:
    population, grid = shared
    options, rng = grid.options, np.random.default_rng([grid.options.seed, n])
    rows = population.draw(n, rng)
    design = Design(population.inputs.take(rows, axis=1), options.order)
    features = feature_table(population.markers, ["additive"])
    genotypes = Genotypes(pd.RangeIndex(population.size), population.markers, population.inputs)
    loci = Loci(design, features, features[:0].assign(input=0), genotypes, rows)
    noise = Response(rng.normal(size=n))
    whitenings = Whitenings(Columns(loci, noise), noise)
    families = Families(
        whitenings, design if options.order > 1 else None, pd.RangeIndex(n), options
    )

    table: list[dict[str, object]] = []
    for n_loci, family in enumerate([MAIN, ALL_PAIRS][: options.order], start=1):
        threshold = families.threshold(family, 1)
        found, spreads = np.zeros(len(grid.shares), int), []
        for _ in range(grid.runs):
            signal, tags = population.plant(n_loci, rng)
            near, errors = _near(loci, tags), rng.normal(size=n)
            spreads.append(signal.std())
            for k, share in enumerate(grid.shares):
                y = errors + signal[rows] / signal.std() * _in_noise_units(share)
                trait = whitenings.plain.with_values(y)
                scores = Regression(trait, trait.of_model([])).scores(near).robust
                found[k] += scores.max(initial=0) > threshold
        for share, count in zip(grid.shares, found.tolist(), strict=True):
            low, high = wilson_interval(count, grid.runs)
            table.append(
                {
                    "kind": KINDS[n_loci - 1],
                    "variance_explained": share,
                    "effect": _in_noise_units(share) / float(np.median(spreads)),
                    "individuals": n,
                    "runs": grid.runs,
                    "power": count / grid.runs,
                    "low": low,
                    "high": high,
                    "threshold": threshold / PER_LOD,
                }
            )
    return table


def wilson_interval(successes: int, trials: int) -> Floats:
    """The 95% interval of a proportion."""
    z = 1.959964
    half = z * np.sqrt(successes * (1 - successes / trials) + z**2 / 4)
    ends: Floats = (successes + z**2 / 2 + np.array([-half, half])) / (trials + z**2)
    return ends.clip(0, 1)


def _in_noise_units(share: float) -> float:
    return float(np.sqrt(share / (1 - share)))


def _near(loci: Loci, tags: Ints) -> Terms:
    linked = [loci.linked(tag) for tag in tags.tolist()]
    if len(linked) == 1:
        return main_effects(linked[0])
    for slot, inputs in enumerate(linked):
        if len(inputs) > NEIGHBOURS:
            skipped = np.geomspace(1, len(inputs) - NEIGHBOURS + 1, NEIGHBOURS).astype(int) - 1
            linked[slot] = inputs[np.arange(NEIGHBOURS) + skipped]
    pairs = [sorted(pair) for pair in product(*linked) if pair[0] != pair[1]]
    return np.array(pairs, np.int32).reshape(-1, 2)
