"""Where a study of power takes its individuals from, and the loci that may carry an effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Inputs, Ints
from qtlscan.errors import InputError
from qtlscan.qtl.data.study import Genotypes, is_missing
from qtlscan.qtl.findings.loci import LINKED
from qtlscan.qtl.simulation.crosses import simulate_genotypes

N_LOCI = 500
COMMON = 0.05
"""The least minor allele frequency of a locus that carries an effect."""


@dataclass(frozen=True)
class Population:
    markers: pd.DataFrame
    inputs: Inputs
    loci: Inputs
    """The genotypes at the loci that may carry an effect, one a row."""
    tags: Ints
    """The marker nearest to each."""

    @classmethod
    def typed(cls, genotypes: Genotypes, rng: np.random.Generator) -> "Population":
        """These very individuals, with effects on their common markers."""
        tags = []
        for marker in rng.permutation(len(genotypes.calls)):
            calls = genotypes.calls[marker][~is_missing(genotypes.calls[marker])]
            if len(calls) and np.ptp(calls) and abs(calls.mean()) <= 1 - 2 * COMMON:
                tags.append(marker)
            if len(tags) == N_LOCI:
                break
        if not tags:
            raise InputError(
                f"No marker has a minor allele frequency of {COMMON} or more, so none can carry an "
                "effect. See how the genotypes were read with `qtlscan check`."
            )
        inputs = genotypes.missing_as_zero()
        return cls(genotypes.markers, inputs, inputs[tags], np.array(tags))

    @classmethod
    def planned(
        cls, markers: pd.DataFrame, cross: str, n: int, rng: np.random.Generator
    ) -> "Population":
        """A simulated cross on an even map, with effects anywhere between its markers."""
        tags = rng.integers(len(markers), size=N_LOCI)
        by_chromosome = markers.groupby("chr", sort=False)["pos"]
        ends = by_chromosome.transform("max").to_numpy()[tags]
        step = ends / np.maximum(by_chromosome.transform("size").to_numpy()[tags] - 1, 1)
        hidden = markers.take(tags)
        places = np.abs(hidden["pos"].to_numpy() + step * rng.uniform(-0.5, 0.5, N_LOCI))
        both = pd.concat([markers, hidden.assign(pos=ends - np.abs(ends - places))])
        order = np.lexsort((both["pos"], pd.factorize(both["chr"])[0]))
        calls = simulate_genotypes(both.take(order), n, cross, rng).calls[np.argsort(order)]
        return cls(markers, calls[: len(markers)], calls[len(markers) :], tags)

    @property
    def size(self) -> int:
        return int(self.inputs.shape[1])

    def draw(self, n: int, rng: np.random.Generator) -> Ints:
        """The rows of n individuals. None is taken again before all have been taken."""
        return np.resize(rng.permutation(self.size), n)

    def plant(self, n_loci: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A main effect, or a pair of unlinked loci less its main effects; and its markers."""
        for _ in range(1000):
            chosen = rng.integers(len(self.loci), size=n_loci)
            calls = self.loci[chosen].astype(float)
            centred = calls - calls.mean(axis=1, keepdims=True)
            signal = calls.prod(axis=0) - calls.prod(axis=0).mean()
            if n_loci == 2:
                gram = centred @ centred.T
                if gram[0, 1] ** 2 >= LINKED * gram[0, 0] * gram[1, 1]:
                    continue
                signal -= np.linalg.solve(gram, centred @ signal) @ centred
            if signal.std() > 1e-3:
                return signal, self.tags[chosen]
        raise InputError("No two loci are unlinked, so no pair can be planted. Pass --order 1.")
