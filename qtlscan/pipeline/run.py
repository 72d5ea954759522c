"""The two ends of a run, for the command and the Python API alike: its record, and its result."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from qtlscan import __version__
from qtlscan.api.result import Result
from qtlscan.io.options import ReadOptions
from qtlscan.io.results.folder import FORMAT_VERSION
from qtlscan.io.results.output import plain
from qtlscan.pipeline.trait import TraitFit
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode.covariates import asked_covariates
from qtlscan.qtl.fit.model import Model
from qtlscan.qtl.options import Options


def describe_run(study: Study, options: Options, reading: ReadOptions) -> dict[str, Any]:
    """What decides a result: the head of summary.json."""
    run: dict[str, Any] = plain(
        {
            "version": __version__,
            "format_version": FORMAT_VERSION,
            "options": options.to_json() | asked_covariates(study) | asdict(reading),
            "seed": options.seed,
            "inputs": dict(study.checksums),
        }
    )
    return run


def gather(study: Study, run: Mapping[str, Any], finished: Iterable[TraitFit]) -> Result:
    """The result of a run, with its traits in the study's order."""
    by_trait = {fit.trait: fit for fit in finished}
    fits = [by_trait[trait] for trait in study.traits.columns]

    def stacked(name: str) -> pd.DataFrame:
        parts = [fit.tables[name] for fit in fits]
        table = pd.concat(parts, ignore_index=True)
        traits = pd.Index([fit.trait for fit in fits], dtype=str)
        table.insert(0, "trait", traits.repeat([len(part) for part in parts]))
        return table

    summary = {
        **run,
        "position_unit": study.genotypes.unit,
        "notes": study.notes,
        "warnings": [*study.warnings, *(warning for fit in fits for warning in fit.warnings)],
        "traits": {fit.trait: fit.summary for fit in fits},
    }
    markers = study.genotypes.markers[["chr", "pos", "allele", "other"]]
    return Result(
        **{name: stacked(name) for name in fits[0].tables},
        markers=markers.reset_index(names="marker"),
        summary=plain(summary),
        _model=Model.of(study, {fit.trait: fit.predictor for fit in fits}),
    )
