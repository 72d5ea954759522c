"""Placing markers on a map, and sorting them by it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.qtl.data.align import match, select
from qtlscan.qtl.data.chromosomes import chromosome_order, plain_name
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.positions import GeneticMap, settle_positions, struck_out
from qtlscan.qtl.data.sex_linkage import presumed_x
from qtlscan.qtl.data.study import Genotypes


def place_markers(
    genotypes: Genotypes, genetic_map: GeneticMap, log: Log, *, unit: str | None, x: str | None
) -> Genotypes:
    """Sort by chromosome and position. Ties keep the map's order, and unmapped markers go last.

    `unit` and `x` are what the user says of the positions and of the X chromosome.
    """
    names, source = genotypes.markers.index.tolist(), genetic_map.source
    row = match(names, genetic_map.places.index.tolist(), str.casefold)
    if (row < 0).all():
        raise InputError(
            f"{source} names none of the genotyped markers: it has "
            f"{listed(genetic_map.places.index, 4)}, and the genotypes have {listed(names, 4)}."
        )
    places, unit = settle_positions(genetic_map, unit, log)
    own = places.reset_index(drop=True).reindex(row).set_axis(genotypes.markers.index)
    chromosome = own["chr"].fillna("")
    is_x = chromosome.isin(presumed_x(genetic_map, x))
    markers = genotypes.markers.assign(chr=chromosome, pos=own["pos"], cm=own["cm"], x=is_x)
    is_struck = (row >= 0) & places.index.isin(struck_out(genetic_map))[row]
    if is_struck.all():
        raise InputError(f"{source}: every position is negative, which tells PLINK to skip it.")
    if is_struck.any():
        log.warnings.append(
            f"{source}: left out {counted(int(is_struck.sum()), 'marker')} with a negative "
            f"position, as PLINK does: {listed(markers.index[is_struck])}."
        )

    order = chromosome_order(set(chromosome) - {""})
    unused = len(places) - int((row >= 0).sum())
    log.notes.append(
        f"Map: {counted(len(order), 'chromosome')}, "
        + (f"positions in {unit}" if unit else "no positions")
        + f", from {source}"
        + (f"; {counted(unused, 'marker')} of it not genotyped." if unused else ".")
    )
    _report_unplaced(markers[~is_struck], markers.index[row < 0], bool(unit), log)
    spellings = Counter(map(plain_name, order))
    if alike := [name for name in order if spellings[plain_name(name)] > 1]:
        log.warnings.append(
            f"{source}: {listed(alike)} count as different chromosomes. "
            "If they are not, spell them alike."
        )
    rank = chromosome.map({name: i for i, name in enumerate([*order, ""])})
    ranked = np.lexsort((row, markers["cm"], markers["pos"], rank))
    placed = replace(genotypes, markers=markers, unit=unit)
    return select(placed, markers=ranked[~is_struck[ranked]])


def _report_unplaced(markers: pd.DataFrame, absent: pd.Index, has_unit: bool, log: Log) -> None:
    if len(absent):
        log.warnings.append(
            f"{counted(len(absent), 'marker')} not on the map, kept and placed last: "
            f"{listed(absent)}."
        )
    is_unknown = (markers["chr"] == "") | (markers["pos"].isna() & has_unit)
    if len(unknown := markers.index[is_unknown & ~markers.index.isin(absent)]):
        log.notes.append(
            f"{counted(len(unknown), 'marker')} of unknown position, kept and placed after the "
            f"others: {listed(unknown, 4)}."
        )
