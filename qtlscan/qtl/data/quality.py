"""Summaries by which to judge genotypes before fitting."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlscan.qtl.data.study import Genotypes, is_missing

_MARKERS_AT_ONCE = 256


@dataclass(frozen=True)
class Quality:
    missing_by_marker: "pd.Series[float]"
    missing_by_individual: "pd.Series[float]"
    frequency: "pd.Series[float]"
    """Of the allele that counts +1, among the calls that were made."""
    constant: list[str]
    """The markers whose calls, where made, are all the same."""
    identical: list[list[str]]
    """Groups of varying markers that the fit cannot tell apart: equal, or equal but for sign."""


def assess(genotypes: Genotypes) -> Quality:
    names, (n_markers, n) = genotypes.markers.index, genotypes.calls.shape
    by_marker, sums = np.zeros(n_markers), np.zeros(n_markers)
    by_individual = np.zeros(n)
    constant: list[str] = []
    groups: dict[bytes, list[str]] = {}
    for start in range(0, n_markers, _MARKERS_AT_ONCE):
        rows = slice(start, start + _MARKERS_AT_ONCE)
        absent = is_missing(genotypes.calls[rows])
        calls = np.where(absent, 0, genotypes.calls[rows])
        by_marker[rows], sums[rows] = absent.sum(axis=1), calls.sum(axis=1)
        by_individual += absent.sum(axis=0)
        varies = calls.max(axis=1, initial=-1, where=~absent) > calls.min(
            axis=1, initial=1, where=~absent
        )
        first = calls[np.arange(len(calls)), (calls != 0).argmax(axis=1)]
        signed = calls * np.sign(first)[:, None] + 0  # adding 0 turns -0.0 into 0.0
        constant += names[rows][~varies].tolist()
        for name, row in zip(names[rows][varies], signed[varies], strict=True):
            groups.setdefault(hashlib.sha256(row.data).digest(), []).append(name)
    called = pd.Series(n - by_marker, names)
    return Quality(
        missing_by_marker=pd.Series(by_marker / n, names),
        missing_by_individual=pd.Series(by_individual / n_markers, genotypes.individuals),
        frequency=(pd.Series(sums, names) / called + 1) / 2,
        constant=constant,
        identical=[group for group in groups.values() if len(group) > 1],
    )
