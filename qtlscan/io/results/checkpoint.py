"""Finished traits and stripes of long passes on disk, from which an interrupted run goes on."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from qtlscan.common.text import listed
from qtlscan.core.arrays import Inputs
from qtlscan.errors import InputError
from qtlscan.io.results.model_parts import predictor_from_json, predictor_to_json
from qtlscan.io.results.whole import whole_file
from qtlscan.qtl.encode.study import EncodedStudy
from qtlscan.qtl.fit.results import TraitResult

_SHEETS, _AS_READ = "the sheets that were read", "the data as they were read"


class Checkpoint:
    """A hidden folder in the result folder, with a file for each finished trait.

    Each file records its run: the version, the inputs' checksums and the options.
    """

    def __init__(self, out: Path, study: EncodedStudy, run: Mapping[str, Any]) -> None:
        self._out = out
        self._folder = out / ".qtlscan-unfinished"
        self._traits = list(study.traits.columns)
        self._markers = study.genotypes.markers.index.tolist()
        self._code = study.encoder.model
        identity = {
            "the version of qtlscan": run["version"],
            "the input files": sorted(run["inputs"].values()),
            _SHEETS: _sheets(run["inputs"]),
            _AS_READ: run["study"],
            "the traits": sha256(json.dumps(self._traits).encode()).hexdigest(),
            **{f"--{key.replace('_', '-')}": value for key, value in run["options"].items()},
        }
        self._run = json.loads(json.dumps(identity))
        self._stripes = self._folder / sha256(json.dumps(identity).encode()).hexdigest()[:16]

    def count(self) -> int:
        """How many traits of this very run are kept."""
        return sum(record["run"] == self._run for record in self._records())

    def save(self, fit: TraitResult) -> None:
        tables = {
            name: {key: [str(column.dtype), column.tolist()] for key, column in table.items()}
            for name, table in fit.tables.items()
        }
        record = {
            "run": self._run,
            "trait": fit.trait,
            "summary": fit.summary,
            "tables": tables,
            "predictor": predictor_to_json(fit.predictor, self._markers),
            "warnings": fit.warnings,
        }
        with whole_file(self._folder / f"{self._traits.index(fit.trait)}.json") as path:
            path.write_text(json.dumps(record), encoding="utf-8")
        shutil.rmtree(self._stripes, ignore_errors=True)

    def load(self) -> list[TraitResult]:
        """This run's finished traits. If only another run's are kept, that is an InputError."""
        records = list(self._records())
        own = [record for record in records if record["run"] == self._run]
        if records and not own:
            other = records[0]["run"]
            changed = [key for key in self._run if other.get(key) != self._run[key]]
            if len(changed) > 1 and _AS_READ in changed:  # That follows from the other changes.
                changed.remove(_AS_READ)
            if _SHEETS in changed:
                then, now = (listed(run.get(_SHEETS) or ["none"]) for run in (other, self._run))
                changed[changed.index(_SHEETS)] += f" ({then}, and now {now})"
            raise InputError(
                f"{self._out}: cannot resume, as the interrupted run differs in "
                f"{', '.join(changed)}. Run it as it was, or leave out --resume to start anew."
            )
        return [self._fit(record) for record in own]

    def save_stripe(self, key: str, arrays: Sequence[Inputs]) -> None:
        """Keep the outcome of a part of a long pass, until its trait is finished."""
        with whole_file(self._stripes / f"{key}.npz") as path:
            np.savez(path, *arrays)

    def load_stripe(self, key: str) -> list[Inputs] | None:
        try:
            with (self._stripes / f"{key}.npz").open("rb") as file:
                return list(np.load(file).values())
        except (OSError, ValueError, EOFError, BadZipFile):  # Not kept, or cut short.
            return None

    def has_stripes(self) -> bool:
        return self._stripes.is_dir()

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _records(self) -> Iterator[dict[str, Any]]:
        for path in sorted(self._folder.glob("*.json")):
            try:
                record = json.loads(path.read_bytes())
            except ValueError:  # Cut short by a power cut, say: the trait is fitted again.
                continue
            if isinstance(record, dict) and isinstance(record.get("run"), dict):
                yield record

    def _fit(self, record: Mapping[str, Any]) -> TraitResult:
        tables = {
            name: pd.DataFrame(
                {key: pd.Series(values, dtype=dtype) for key, (dtype, values) in table.items()}
            )
            for name, table in record["tables"].items()
        }
        predictor = predictor_from_json(record["predictor"], self._markers, self._code)
        warnings = tuple(record["warnings"])
        return TraitResult(record["trait"], record["summary"], tables, predictor, warnings)


def _sheets(inputs: Mapping[str, str]) -> list[str]:
    """The inputs list a sheet as BOOK:SHEET, beside its workbook."""
    return [sheet for book, _, sheet in (name.rpartition(":") for name in inputs) if book in inputs]
