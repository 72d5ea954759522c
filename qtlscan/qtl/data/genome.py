"""Placing markers on a map, and sorting them by it."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.qtl.data.align import match, select
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Genotypes

_ROMAN = {
    "X" * tens + units: 10 * tens + value
    for tens in range(4)
    for value, units in enumerate(["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"])
}


@dataclass(frozen=True)
class GeneticMap:
    source: str
    places: pd.DataFrame
    """Indexed by marker: `chr`, `pos`, and `cm` where the genetic position is known."""
    unit: str | None
    x_names: Collection[str] | None = None
    """The X chromosome's names, where the format fixes them."""


def place_markers(genotypes: Genotypes, genetic_map: GeneticMap, log: Log) -> Genotypes:
    """Sort by chromosome and position. Ties keep the map's order, and unmapped markers go last."""
    names, places = genotypes.markers.index.tolist(), genetic_map.places
    row = match(names, places.index.tolist(), str.casefold)
    if (row < 0).all():
        raise InputError(
            f"{genetic_map.source} names none of the genotyped markers: it has "
            f"{listed(places.index, 4)}, and the genotypes have {listed(names, 4)}."
        )
    found = places.reset_index(drop=True).reindex(row).set_axis(genotypes.markers.index)
    chromosome = found["chr"].fillna("")
    order = chromosome_order(set(chromosome) - {""})
    x_names = _x_names(order) if genetic_map.x_names is None else genetic_map.x_names
    markers = genotypes.markers.assign(
        chr=chromosome, pos=found["pos"], cm=found["cm"], x=chromosome.isin(list(x_names))
    )
    rank = chromosome.map({name: i for i, name in enumerate([*order, ""])})

    unit = f"positions in {genetic_map.unit}" if genetic_map.unit else "no positions"
    unused = len(places) - int((row >= 0).sum())
    log.notes.append(
        f"Map: {counted(len(order), 'chromosome')}, {unit}, from {genetic_map.source}"
        + (f"; {counted(unused, 'marker')} of it not genotyped." if unused else ".")
    )
    if len(unmapped := markers.index[chromosome == ""]):
        log.warnings.append(
            f"{counted(len(unmapped), 'marker')} not on the map, kept and placed last: "
            f"{listed(unmapped)}."
        )
    spellings = Counter(map(_plainly, order))
    if alike := [name for name in order if spellings[_plainly(name)] > 1]:
        log.warnings.append(
            f"{genetic_map.source}: {listed(alike)} count as different chromosomes. "
            "If they are not, spell them alike."
        )
    placed = replace(genotypes, markers=markers, unit=genetic_map.unit)
    return select(placed, markers=np.lexsort((row, markers["pos"], rank)))


def chromosome_order(names: Collection[str]) -> list[str]:
    """2 before 10, V before IX, and numbers before X."""
    roman = _is_roman(names)

    def key(name: str) -> tuple[list[str], str]:
        bare = _bare(name)
        bare = str(_ROMAN[bare]) if roman and bare in _ROMAN else bare
        bare = "~" if bare in ("M", "MT") else bare
        return [
            part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", bare)
        ], name

    return sorted(names, key=key)


def _x_names(names: Collection[str]) -> list[str]:
    """Yeast's chrX is its tenth chromosome, whereas a nematode's X follows V."""
    if {"IX", "XI"} & set(map(_bare, names)):
        return []
    return [name for name in names if _bare(name) == "X"]


def _is_roman(names: Collection[str]) -> bool:
    return any(_bare(name) in _ROMAN.keys() - {"", "X"} for name in names)


def _plainly(name: str) -> str:
    return _bare(name).lstrip("0")


def _bare(name: str) -> str:
    return re.sub(r"^CHR(?:OM(?:OSOME)?)?[_ ]?", "", name.upper())
