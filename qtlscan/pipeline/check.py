"""What a fit would use of a study, and every problem in its files, without a fit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlscan.core.limits import Limits
from qtlscan.io.options import Sources
from qtlscan.io.study import try_to_read
from qtlscan.qtl.data.align import select
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.quality import assess
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.data.traits import outliers, trait_type
from qtlscan.qtl.encode.study import try_to_encode
from qtlscan.qtl.options import Options


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """What `check` found in a study."""

    markers: pd.DataFrame
    """By name: `chr`, `pos`, the alleles that count -1 (`other`) and +1 (`allele`), the
    `frequency` of the latter, the share of calls `missing`, whether the marker is `constant`, and
    the first marker that it is `identical_to`."""
    individuals: pd.DataFrame
    """By id: the share of calls `missing`."""
    traits: pd.DataFrame
    """By name: `type`, `n`, `mean`, `sd`, `min` and `max`."""
    outliers: pd.DataFrame
    """The `trait`, `id` and `value` of each value that lies far from the others."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        sizes = f"{len(self.individuals):,} individuals and {len(self.markers):,} markers"
        told = [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        return "\n".join(
            [f"Check of {sizes}", *told, *[repr(self.traits)] * bool(len(self.traits))]
        )


def check_study(sources: Sources, log: Log) -> Check | None:
    """None if the genotypes cannot be read. The problems are left in the log."""
    if (study := try_to_read(sources, log)) is None:
        return None
    # Covariates are checked beside other problems, but cannot be joined on ids that repeat.
    if not study.traits.empty and study.genotypes.individuals.is_unique:
        study = _as_fitted(study, sources.kinship is not None, log)
    quality, markers, traits = assess(study.genotypes), study.genotypes.markers, study.traits
    first_of = {name: group[0] for group in quality.identical for name in group[1:]}
    numbers = traits.to_numpy(np.float64)
    column, row = np.nonzero(outliers(traits).T)
    far = {"trait": traits.columns[column], "id": traits.index[row], "value": numbers[row, column]}
    figures = {"mean": traits.mean(), "sd": traits.std(), "min": traits.min(), "max": traits.max()}
    kinds = list(map(trait_type, numbers.T))
    return Check(
        markers=markers[["chr", "pos", "other", "allele"]].assign(
            frequency=quality.frequency.to_numpy(),
            missing=quality.missing_by_marker.to_numpy(),
            constant=markers.index.isin(quality.constant),
            identical_to=[first_of.get(name, "") for name in markers.index],
        ),
        individuals=quality.missing_by_individual.to_frame("missing"),
        traits=pd.DataFrame({"type": kinds, "n": traits.count(), **figures}),
        outliers=pd.DataFrame(far),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
    )


def _as_fitted(study: Study, has_kinship: bool, log: Log) -> Study:
    """With the individuals and calls that a fit at its defaults would use."""
    with log.step():
        # As a matrix, the kinship has its checks without being estimated.
        options = Options(kinship="matrix" if has_kinship else None)
        study = try_to_encode(study, options, Limits(), log)
    used = np.flatnonzero(study.traits.notna().any(axis=1))
    return (
        replace(study, genotypes=select(study.genotypes, individuals=used)) if len(used) else study
    )
