"""Reading a study: genotypes, traits and map, from files or data frames."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.options import as_names, takes
from qtlscan.common.text import counted, listed
from qtlscan.io.formats.detect import read_genotypes
from qtlscan.io.formats.genotype_file import GenotypeFile
from qtlscan.io.kinship import read_kinship
from qtlscan.io.maps import read_map
from qtlscan.io.options import DETECT, ReadOptions, Sources
from qtlscan.io.phenotypes import join_records
from qtlscan.io.reader import Input, Reader
from qtlscan.io.records import Records, read_records
from qtlscan.io.tables.table import Table
from qtlscan.qtl.data.align import loosely, marker_frame, match
from qtlscan.qtl.data.coding.record import Coding
from qtlscan.qtl.data.genome import place_markers
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import MISSING, Genotypes, Study, is_missing


@takes(Sources)
def read_study(sources: Sources) -> Study:
    """Read, code and join a study. The error for bad input lists every problem found."""
    log = Log()
    study = try_to_read(sources, log)
    log.raise_problems()
    assert study is not None
    return study


def try_to_read(sources: Sources, log: Log) -> Study | None:
    """As much of the study as can be read. The problems are left in the log."""
    reader = Reader(sources.reading, log, categorical=as_names(sources.categorical))
    phenotype, covariates, kinship = sources.phenotype, sources.covariates, sources.kinship_matrix
    traits, covariate = list(as_names(sources.traits)), list(as_names(sources.covariate))
    if isinstance(phenotype, pd.Series):
        phenotype = phenotype.to_frame("trait" if phenotype.name is None else phenotype.name)

    # The small tables come first, since their names show how the genotypes are laid out.
    phenotype_table = _table(phenotype, "phenotypes", reader)
    covariate_table = _table(covariates, "covariates", reader)
    map_table = _table(sources.map, "map", reader)
    reader.expect(phenotype_table, map_table)
    reader.columns = () if phenotype is not None else [*traits, *covariate, *reader.categorical]
    file = None
    with log.step():
        file = read_genotypes(sources.genotypes, reader)

    tables = _records(phenotype_table, file, reader)
    if file is None:
        _look_for_faults(tables, map_table, traits, reader)
        return None
    for records in _records(covariate_table, file, reader):
        tables.append(replace(records, has_traits=False))
        covariate += [name for name in records.table.header if name.upper() != "FID"]
    reader.categorical = [*reader.categorical, *_typed_as_labels(covariate, phenotype, covariates)]
    covariate += reader.categorical
    tables += [
        replace(own, has_traits=own.has_traits and phenotype is None) for own in file.records
    ]

    coded = file.genotypes
    with log.step():
        markers = coded.markers.index
        if genetic_map := read_map(map_table, markers, reader) if map_table else file.map:
            coded = place_markers(coded, genetic_map, log)
    if phenotype is not None and not any(records.has_traits for records in tables):
        traits = []
    study = join_records(coded, file.ids, tables, reader, traits, covariate)
    if phenotype_table and study.traits.empty and not log.problems:
        log.problems.append(
            f"{phenotype_table.name} has no numeric trait among {listed(phenotype_table.header)}. "
            "Design columns and those of two words, such as yes and no, need --trait."
        )
    if kinship is not None:
        with log.step():
            matrix = read_kinship(kinship, study.genotypes.individuals, reader)
            study = replace(study, kinship=matrix)
    return _finished(study, file, log)


def read_for_model(
    genotypes: Input,
    coding: Coding,
    *,
    reading: ReadOptions = DETECT,
    allow_absent: bool = False,
    covariates: Input | None = None,
    covariate: Sequence[str] = (),
    categorical: Collection[str] = (),
) -> Study:
    """Read a model's markers in the model's order and coding, whatever the file's.

    Those of the columns `covariate` that are found, in the file or in `covariates`, are read too.
    """
    reader = Reader(reading, model=coding, markers=set(map(loosely, coding.markers)))
    log = reader.log
    file = read_genotypes(genotypes, reader)
    read = file.genotypes
    rows = match(coding.markers, read.markers.index.tolist(), str.casefold)
    if absent := [name for name, row in zip(coding.markers, rows, strict=True) if row < 0]:
        lacks = f"{file.ids.source} lacks {counted(len(absent), 'marker')} of the model's "
        lacks += f"{len(rows):,}: {listed(absent, 20)}. "
        if allow_absent and len(absent) < len(rows):
            log.warnings.append(lacks + "They count as missing calls.")
        else:
            way_out = "To count them as missing calls, pass --allow-absent."
            log.problems.append(lacks + (way_out if len(absent) < len(rows) else "Check the file."))
    log.raise_problems()

    blank = MISSING if read.calls.dtype == np.int8 else np.nan
    calls = np.full((len(rows), len(read.individuals)), blank, read.calls.dtype)
    calls[rows >= 0] = read.calls[rows[rows >= 0]]
    untyped = read.individuals[np.flatnonzero(is_missing(calls).all(axis=0))]
    if len(rows) and len(untyped):
        log.warnings.append(
            f"{file.ids.source} has no call at any of the model's markers for "
            f"{counted(len(untyped), 'individual')}: {listed(untyped)}."
        )
    pairs = coding.alleles.values()
    markers = marker_frame(coding.markers, [low for low, _ in pairs], [high for _, high in pairs])
    coded = Genotypes(read.individuals, markers, calls, alphabet=coding.alphabet)
    given = _records(_table(covariates, "covariates", reader), file, reader)
    tables = [replace(records, has_traits=False) for records in (*given, *file.records)]
    held = {name.casefold() for records in tables for name in records.table.header}
    names = [name for name in covariate if name.casefold() in held]
    joiner = Reader(reading, log if given or names else Log(), categorical=categorical)
    study = join_records(coded, file.ids, tables, joiner, covariates=names)
    log.raise_problems()
    study = replace(study, covariates=study.covariates.set_axis(names, axis=1))
    return _finished(study, file, log)


def _typed_as_labels(names: Sequence[str], *tables: Input | None) -> list[str]:
    """Those of the names that a data frame holds with pandas' categorical type."""
    frames = (table for table in tables if isinstance(table, pd.DataFrame))
    typed = {str(name).casefold() for frame in frames for name in frame.select_dtypes("category")}
    return [name for name in names if name.casefold() in typed]


def _table(data: Input | None, role: str, reader: Reader) -> Table | None:
    if data is not None:
        with reader.log.step():
            return reader.table(data, role)
    return None


def _records(table: Table | None, file: GenotypeFile | None, reader: Reader) -> list[Records]:
    if table:
        with reader.log.step():
            return [read_records(table, file.ids if file else None, reader)]
    return []


def _look_for_faults(
    tables: list[Records], map_table: Table | None, traits: Sequence[str], reader: Reader
) -> None:
    """With the genotypes unreadable, still report what is wrong with the other files."""
    for records in tables:
        ids = replace(records.ids, names=list(dict.fromkeys(records.ids.labels)), families=None)
        calls = np.empty((0, len(ids.names)), np.int8)
        nobody = Genotypes(pd.Index(ids.names), marker_frame([], "", ""), calls)
        join_records(nobody, ids, [records], reader, traits)
    if map_table:
        with reader.log.step():
            read_map(map_table, (), reader)


def _finished(study: Study, file: GenotypeFile, log: Log) -> Study:
    individuals = study.genotypes.individuals
    design = {name: pd.Series(values).reindex(individuals) for name, values in file.design.items()}
    sex, direction = design.get("sex", study.sex), design.get("direction", study.direction)
    if sex is None and (n_linked := int(study.genotypes.markers["x"].sum())):
        as_written = f"The calls at {counted(n_linked, 'X-linked marker')} are coded as written"
        log.warnings.append(
            f"{as_written}, like an autosome's. No sex is given, and none is assumed: if both "
            "sexes are present, add a column sex, or a sex difference will look X-linked."
        )
    return replace(
        study,
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        checksums=log.checksums,
        sex=sex,
        direction=direction,
        cross_type=file.cross_type,
    )
