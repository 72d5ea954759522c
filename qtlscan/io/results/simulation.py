"""A simulated study as the files that `qtlscan fit` reads, beside its true effects."""

from pathlib import Path

import numpy as np

from qtlscan.errors import InputError
from qtlscan.io.results.output import write_csv
from qtlscan.io.results.whole import checksum, whole_folder, written_files
from qtlscan.qtl.data.study import MISSING, Genotypes
from qtlscan.qtl.simulation.crosses import Simulation

FILES = ("genotypes.csv", "phenotype.csv", "map.csv", "true_effects.csv")
KIND = "simulation"


def write_simulation(simulation: Simulation, folder: Path) -> None:
    """Replace an earlier simulation, but never files of the same names that may be real data."""
    earlier = written_files(folder, KIND)
    for path in (folder / name for name in FILES):
        if path.exists() and not (path.is_file() and checksum(path) == earlier.get(path.name)):
            raise InputError(
                f"{path} exists, and may be real data. Move it away, or choose another --out."
            )
    study = simulation.study
    with whole_folder(folder, KIND) as scratch:
        genotypes, phenotype, marker_map, effects = (scratch / name for name in FILES)
        _write_calls(study.genotypes, genotypes)
        write_csv(study.traits.round(4).reset_index(), phenotype)
        write_csv(simulation.map.reset_index(), marker_map)
        write_csv(simulation.true_effects, effects)


def _write_calls(genotypes: Genotypes, path: Path) -> None:
    """An individual a row, as A, H and B, and - for a missing call."""
    cells = np.empty(256, "S2")
    cells[[-1, 0, 1, MISSING]] = b",A", b",H", b",B", b",-"
    with path.open("wb") as file:
        file.write(",".join(["id", *genotypes.markers.index]).encode() + b"\n")
        for name, calls in zip(genotypes.individuals, genotypes.calls.T, strict=True):
            file.write(name.encode() + cells[calls].tobytes() + b"\n")
