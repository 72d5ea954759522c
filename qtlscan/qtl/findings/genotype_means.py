"""A trait by genotype, at each finding's marker or pair of markers."""

from itertools import product

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Floats, Ints
from qtlscan.qtl.data.study import Genotypes, is_missing
from qtlscan.qtl.fit.sample import Sample

_NAMES = ["marker1", "marker2", "genotype1", "genotype2"]
_NUMBERS = ["call1", "call2", "n", "mean", "se", "lower_quartile", "upper_quartile"]
MEANS_COLUMNS = _NAMES + _NUMBERS


def genotype_means(genotypes: Genotypes, sample: Sample, findings: pd.DataFrame) -> pd.DataFrame:
    """A row for each genotype class that occurs in the sample.

    These are the data as observed: nothing is adjusted, and an individual with a missing call is
    in no class. A dosage counts as the nearest genotype.
    """
    records = []
    for first, second in dict.fromkeys(zip(findings["marker1"], findings["marker2"], strict=True)):
        classes = [_classes(genotypes, sample.rows, marker) for marker in (first, second)]
        for (name1, call1, in1), (name2, call2, in2) in product(*classes):
            if len(values := sample.y[in1 & in2]):
                records.append((first, second, name1, name2, call1, call2, *_describe(values)))
    table = pd.DataFrame(records, columns=MEANS_COLUMNS)
    return table.astype(dict.fromkeys(_NAMES, str) | dict.fromkeys(_NUMBERS, float))


def _classes(genotypes: Genotypes, rows: Ints, marker: str) -> list[tuple[str, float, Bools]]:
    """Each genotype's name, call and members. With no marker, everyone is in one class."""
    if not marker:
        return [("", np.nan, np.ones(len(rows), bool))]
    index = genotypes.markers.index.get_loc(marker)
    calls = genotypes.calls[index][rows]
    nearest = np.where(is_missing(calls), np.nan, np.round(calls))
    names = _genotype_names(genotypes, marker)
    return [(name, call, nearest == call) for name, call in zip(names, (-1, 0, 1), strict=True)]


def _genotype_names(genotypes: Genotypes, marker: str) -> tuple[str, str, str]:
    """Those of -1, 0 and +1: the file's own codes, or else the marker's alleles."""
    low, high = (str(genotypes.markers.at[marker, column]) for column in ("other", "allele"))
    alphabet = genotypes.alphabet
    if alphabet is None:
        return f"{low}/{low}", f"{low}/{high}", f"{high}/{high}"
    between = f"{sum(alphabet.span) / 2:g}" if alphabet.span else f"{low}/{high}"
    middle = next((code for code, call in alphabet.codes.items() if call == 0), between)
    # Reading sorts the letters of a call, but between SS and BB it is written SB.
    return low, middle[::-1] if middle == high[:1] + low[:1] else middle, high


def _describe(values: Floats) -> tuple[float, ...]:
    n = len(values)
    se = values.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    return n, values.mean(), se, *np.quantile(values, [0.25, 0.75])
