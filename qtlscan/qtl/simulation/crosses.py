"""Simulated crosses, and traits whose effects are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.terms import NONE, Terms, ranking, regressors, widen
from qtlscan.errors import InputError
from qtlscan.qtl.data.study import MISSING, Genotypes, Study
from qtlscan.qtl.fit.tables import terms_table

# Markers are counted from 1 here. The sizes of the cross are the paper's; the effects are not.
_BENCHMARK_MAINS = {
    1: 4.47, 21: 3.16, 31: 2.24, 51: 1.58, 71: 1.58, 91: 1.10, 101: 1.10, 111: 0.77, 121: 0.77,
}  # fmt: skip
_BENCHMARK_PAIRS = {
    (1, 11): 1.00, (2, 119): 3.87, (10, 91): 1.30, (15, 75): 1.73, (20, 46): 1.00, (21, 22): 1.00,
    (26, 91): 1.00, (41, 61): 0.71, (56, 91): 3.16, (65, 85): 2.24, (86, 96): 0.89,
    (101, 105): 1.00, (111, 121): 2.24,
}  # fmt: skip


@dataclass(frozen=True)
class Simulation:
    """A study, and the effects that its traits share."""

    study: Study
    terms: Terms
    effects: Floats

    @property
    def map(self) -> pd.DataFrame:
        places = self.study.genotypes.markers[["chr", "pos"]]
        return places.set_axis(["chromosome", "position_cM"], axis=1)

    @property
    def true_effects(self) -> pd.DataFrame:
        return terms_table(self.study.genotypes.markers, self.terms, self.effects)


def benchmark_cross(seed: int = 0, *, n_individuals: int = 600, n_traits: int = 1) -> Simulation:
    """121 markers 15 cM apart, 9 main effects and 13 pairs, mean 5 and noise variance 10."""
    rng = np.random.default_rng(seed)
    mains = widen(np.array(list(_BENCHMARK_MAINS))[:, None] - 1, 2)
    terms = np.concatenate([mains, widen(np.array(list(_BENCHMARK_PAIRS)) - 1, 2)])
    effects = np.array([*_BENCHMARK_MAINS.values(), *_BENCHMARK_PAIRS.values()])
    genotypes = simulate_genotypes(even_map(121, 1, 1800), n_individuals, "backcross", rng)
    return simulate_traits(genotypes, terms, effects, rng, mean=5, noise=10, n_traits=n_traits)


def even_map(n_markers: int, n_chromosomes: int, length: float) -> pd.DataFrame:
    """Markers M1, M2, ... evenly spread over chromosomes of `length` cM."""
    if not 1 <= n_chromosomes <= n_markers:
        raise InputError(f"{n_markers} markers cannot cover {n_chromosomes} chromosomes.")
    counts = [len(part) for part in np.array_split(np.arange(n_markers), n_chromosomes)]
    chromosome = np.repeat(np.arange(1, n_chromosomes + 1), counts).astype(str)
    cm = np.concatenate([np.linspace(0, length, count).round(4) for count in counts])
    return pd.DataFrame(
        {"allele": "B", "other": "A", "chr": chromosome, "pos": cm, "cm": cm, "x": False},
        index=pd.Index([f"M{i + 1}" for i in range(n_markers)], name="marker"),
    )


def simulate_genotypes(
    markers: pd.DataFrame, n_individuals: int, cross: str, rng: np.random.Generator
) -> Genotypes:
    """Calls on a sorted cM map, with Haldane's recombination: crossovers do not interfere."""
    distance = markers.groupby("chr", sort=False)["pos"].diff().fillna(np.inf).to_numpy(float)
    switch = (1 - np.exp(-distance / 50)) / 2
    if cross == "ril":  # selfing to fixation gives more chances to recombine
        switch = 2 * switch / (1 + 2 * switch)
    calls = _gametes(switch, n_individuals, rng)
    if cross == "f2":
        calls = (calls + _gametes(switch, n_individuals, rng)) // 2
    ids = pd.Index([f"ind{i + 1}" for i in range(n_individuals)], name="id")
    return Genotypes(ids, markers, calls, unit="cM")


def random_effects(
    n_markers: int, n_main: int, n_pairs: int, rng: np.random.Generator
) -> tuple[Terms, Floats]:
    """Effects of either sign and of size 0.5 to 1.5, on distinct markers and pairs."""
    if n_main > n_markers or n_pairs > n_markers * (n_markers - 1) // 2:
        raise InputError(
            f"{n_markers} markers are too few for {n_main} main effects and {n_pairs} pairs."
        )
    chosen = {(int(i), NONE) for i in rng.choice(n_markers, n_main, replace=False)}
    while len(chosen) < n_main + n_pairs:
        first, second = sorted(rng.choice(n_markers, 2, replace=False).tolist())
        chosen.add((first, second))
    terms = np.array(list(chosen), np.int32).reshape(-1, 2)
    sizes = rng.uniform(0.5, 1.5, len(terms)).round(2)
    return terms[ranking(terms)], sizes * rng.choice([-1, 1], len(terms))


def given_effects(effects: Sequence[str], markers: pd.Index) -> tuple[Terms, Floats]:
    """Effects written as "M3=1.5" or "M3:M40=-1"."""
    sizes: dict[tuple[int, ...], float] = {}
    for text in effects:
        names, _, size = text.partition("=")
        term = tuple(sorted(markers.get_indexer(pd.Index(names.split(":"))).tolist()))
        value = float(pd.to_numeric(size, errors="coerce"))
        if term[0] < 0 or len(set(term)) < len(term) or not np.isfinite(value):
            raise InputError(
                f'--effect is "{text}". Write it as M3=1.5 or M3:M40=-1, with distinct markers '
                f"from {markers[0]} to {markers[-1]}."
            )
        if term in sizes:
            raise InputError(f"--effect names {names} twice. Give each term once.")
        sizes[term] = value
    order = max(2, *map(len, sizes))
    terms = np.concatenate([widen(np.array([term]), order) for term in sizes])
    return terms, np.array(list(sizes.values()))


def simulate_traits(
    genotypes: Genotypes,
    terms: Terms,
    effects: Floats,
    rng: np.random.Generator,
    *,
    mean: float = 0.0,
    noise: float = 1.0,
    n_traits: int = 1,
) -> Simulation:
    """Traits with the same effects, each with its own normal noise of variance `noise`."""
    signal = mean + effects @ regressors(genotypes.missing_as_zero(), terms)
    values = signal + rng.normal(0, np.sqrt(noise), (n_traits, len(signal)))
    names = ["trait"] if n_traits == 1 else [f"trait{i + 1}" for i in range(n_traits)]
    traits = pd.DataFrame(values.T, index=genotypes.individuals, columns=names)
    return Simulation(Study(genotypes, traits), terms, effects)


def with_missing(simulation: Simulation, rate: float, rng: np.random.Generator) -> Simulation:
    """The same study with a share of its calls lost at random."""
    genotypes = simulation.study.genotypes
    calls = genotypes.calls.copy()
    for marker in calls:
        marker[rng.random(len(marker)) < rate] = MISSING
    study = replace(simulation.study, genotypes=replace(genotypes, calls=calls))
    return replace(simulation, study=study)


def _gametes(switch: Floats, n: int, rng: np.random.Generator) -> Inputs:
    """Which parent each marker comes from, as -1 or +1, given the chance to switch before it."""
    calls = np.empty((len(switch), n), np.int8)
    parent = np.ones(n, np.int8)
    for marker, chance in enumerate(switch):
        parent[rng.random(n) < chance] *= -1
        calls[marker] = parent
    return calls
