"""Joining records to genotypes, and sorting their columns into traits and the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Ints
from qtlscan.io.measurements import Column, as_sex, columns_of
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.values import as_word
from qtlscan.qtl.data.align import Ids, join, select
from qtlscan.qtl.data.log import Log, find_name
from qtlscan.qtl.data.study import Genotypes, Study
from qtlscan.qtl.data.traits import trait_type, why_unfit


def join_records(
    genotypes: Genotypes,
    ids: Ids,
    tables: Sequence[Records],
    reader: Reader,
    traits: Sequence[str] = (),
    covariates: Sequence[str] = (),
) -> Study:
    """The study of those who have both genotypes and a record of traits."""
    log = reader.log
    columns: dict[str, Column] = {}
    for records in tables:
        owners: Ints = np.arange(len(records.ids.names))  # if the join fails, still look for faults
        with log.step():
            owners = join(records.ids, ids, log, loose=reader.options.loose_ids)
            _report_join(records, owners, log)
        for column in columns_of(records, owners, reader):
            columns.setdefault(column.name, column)
    where = " and ".join(records.table.name for records in tables) or ids.source
    covariates = _find_names(covariates, columns, f"{where} has no covariate", log)
    named = _find_names(traits, columns, f"{where} has no trait", log)
    free = [c for c in columns.values() if c.records.has_traits and c.name not in covariates]
    candidates = named if traits else [column.name for column in free if not column.is_design]

    values = {}
    for name, column in columns.items():
        as_covariate = name in covariates
        in_use = as_covariate or name in candidates
        with log.step():
            values[name] = column.read(
                reader, in_use=in_use, as_trait=name in named, as_covariate=as_covariate
            )
    frame = pd.DataFrame(values, index=range(len(ids.names)))
    fitted = [name for name in candidates if name in frame and frame[name].dtype == float]
    if not log.problems:
        fitted = _fit_to_use(frame[fitted], bool(traits), where, log)
    if passed := [
        c.name for c in free if c.name not in (*fitted, "FID", "PAT", "MAT") and not traits
    ]:
        log.notes.append(f"Columns not fitted as traits: {listed(passed)}.")

    is_kept = np.asarray(frame[fitted].notna().any(axis=1) | (not fitted), bool)
    if len(left_out := genotypes.individuals[~is_kept]):
        log.notes.append(
            f"Left out {counted(len(left_out), 'individual')} with genotypes and no phenotype: "
            f"{listed(left_out)}."
        )
    genotypes = select(genotypes, individuals=np.flatnonzero(is_kept))
    frame = frame.loc[is_kept].set_axis(genotypes.individuals)
    if fitted:
        described = (f"{n} ({trait_type(frame[n])}, {frame[n].count():,} values)" for n in fitted)
        log.notes.append(f"Traits: {listed(described, 4)}.")
    used = [name for name in covariates if name in frame]
    study = Study(genotypes, frame[fitted], covariates=frame[used])
    return _with_design(study, frame, columns, log)


def _find_names(names: Sequence[str], among: dict[str, Column], what: str, log: Log) -> list[str]:
    found = []
    for name in names:
        with log.step():
            found.append(find_name(str(name), among, what))
    return list(dict.fromkeys(found))


def _report_join(records: Records, owners: Ints, log: Log) -> None:
    name, labels = records.table.name, np.array(records.ids.labels, object)
    if unknown := dict.fromkeys(labels[owners < 0]):
        log.notes.append(
            f"Left out {counted(len(unknown), 'id')} of {name} with no genotypes: "
            f"{listed(unknown)}."
        )
    known = pd.Series(labels[owners >= 0])
    if len(repeated := known[known.duplicated()].unique()):
        log.notes.append(
            f"{name} has replicates, which were averaged, for "
            f"{counted(len(repeated), 'individual')}: {listed(repeated)}."
        )


def _fit_to_use(traits: pd.DataFrame, were_named: bool, where: str, log: Log) -> list[str]:
    """A trait that cannot be fitted is an error if it was asked for, or if none is left."""
    faults = {name: fault for name in traits.columns if (fault := why_unfit(traits[name]))}
    usable = [name for name in traits.columns if name not in faults]
    for name, fault in faults.items():
        if were_named or not usable:
            log.problems.append(f'{where}: the trait "{name}" {fault}. There is nothing to fit.')
        else:
            log.warnings.append(f'{where}: the trait "{name}" {fault}. It is left out.')
    return usable


def _with_design(study: Study, frame: pd.DataFrame, columns: dict[str, Column], log: Log) -> Study:
    for name in reversed(frame.columns):
        key, values = headings.key(name), frame[name]
        if key in ("sex", "gender"):
            sex = as_sex(values, columns[name].records.is_plink)
            if study.genotypes.markers["x"].any():
                _report_unread_sexes(columns[name], values[sex.isna()].dropna(), log)
            study = replace(study, sex=sex.rename("sex")) if sex.count() else study
        elif key in headings.DIRECTION and values.count() and values.dropna().isin([0, 1]).all():
            study = replace(study, direction=values.rename("direction"))
    return study


def _report_unread_sexes(column: Column, values: pd.Series, log: Log) -> None:
    """A word such as `w` would otherwise drop one sex from the model of X, unseen."""
    words = pd.Series(map(as_word, values), dtype=object)
    if len(words := words[~words.str.casefold().isin(("0", "u", "unknown"))]):
        log.warnings.append(
            f"{column.records.table.name}, column {column.name}: {listed(words.unique())} is "
            f"neither female nor male, so the sex of {counted(len(words), 'individual')} is "
            "unknown. The X chromosome needs it: write f or m."
        )
