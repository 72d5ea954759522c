"""Small simulated crosses, as data frames and as files."""

import numpy as np
import pandas as pd

from qtlscan.qtl.simulation.crosses import even_map, simulate_genotypes

FIXED = {"lam": 0.02, "delta": 20.0, "pair_penalty": 1.5, "permutations": 0}
"""No cross-validation and no findings, for tests that are about neither."""


def small_cross(seed=0, *, n=80, markers=12, cross="dh", missing=0.0, traits=1):
    """Genotypes in -1/0/+1, traits t1, t2, ... of 3 + 2 M2 - 1.5 M4 M9 + noise, and a map."""
    rng = np.random.default_rng(seed)
    simulated = simulate_genotypes(even_map(markers, 2, 200), n, cross, rng)
    calls = pd.DataFrame(simulated.calls.T * 1.0, simulated.individuals, simulated.markers.index)
    signal = 3 + 2 * calls["M2"] - 1.5 * calls["M4"] * calls["M9"]
    values = pd.DataFrame({f"t{i + 1}": signal + rng.normal(0, 0.7, n) for i in range(traits)})
    return calls.mask(rng.random(calls.shape) < missing), values, simulated.markers[["chr", "pos"]]


def write_cross(folder, genotypes, traits, marker_map):
    """The arguments of `qtlscan fit` for these tables, once written."""
    folder.mkdir(exist_ok=True)
    paths = [folder / f"{name}.csv" for name in ("genotypes", "phenotype", "map")]
    for table, path in zip((genotypes.astype("Int64"), traits, marker_map), paths, strict=True):
        table.to_csv(path)
    return [paths[0], paths[1], "--map", paths[2]]


def effects_of(result):
    """A one-trait result's effects, by the tuple of their markers."""
    names = result.effects.filter(regex=r"^marker\d").to_numpy()
    return dict(
        zip((tuple(filter(None, row)) for row in names), result.effects.effect, strict=True)
    )


def contents(folder):
    """Every file below a folder, hidden ones included."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
