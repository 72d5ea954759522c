"""Estimates as the tables that users see."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.fitted import Estimate
from qtlscan.core.terms import NONE, Terms, orders, widen
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.fit.predictor import renumber
from qtlscan.qtl.fit.sample import Sample

Names = NDArray[np.object_]

MAX_LISTED_TWINS = 100
CV_COLUMNS = ["pair_penalty", "lambda", "delta", "error", "se", "n_nonzero", "chosen"]


def terms_table(markers: pd.DataFrame, terms: Terms, effects: Floats) -> pd.DataFrame:
    """A row a term: its kind, markers and effect, then each marker's place and counted allele.

    A term may hold markers, or the numbers of a study's inputs.
    """
    terms = widen(np.where(terms == NONE, NONE, terms % len(markers)), max(terms.shape[1], 2))
    slots = {n: terms[:, n - 1] for n in range(1, terms.shape[1] + 1)}

    def text(values: Iterable[str], n: int) -> pd.Series:
        # NONE is -1, so it picks the empty cell that is appended.
        return pd.Series(np.append(np.asarray(values, object), "")[slots[n]], dtype=str)

    table = pd.DataFrame({f"marker{n}": text(markers.index, n) for n in slots})
    table.insert(0, "kind", pd.Series(np.where(orders(terms) == 1, "main", "epistatic"), dtype=str))
    table["effect"] = effects
    for n, slot in slots.items():
        table[f"chr{n}"] = text(markers["chr"], n)
        table[f"pos{n}"] = np.append(markers["pos"].to_numpy(float), np.nan)[slot]
    for n in slots:
        table[f"allele{n}"] = text(markers["allele"], n)
    return table


def label_codes(table: pd.DataFrame, terms: Terms, study: Study) -> None:
    """Add columns for the code by which each marker enters. `terms` holds the study's inputs."""
    codes = np.array([study.recipe.model, "dominance", ""])  # NONE // L is -1.
    for n, slot in enumerate(widen(terms, max(terms.shape[1], 2)).T, start=1):
        table[f"code{n}"] = pd.Series(codes[slot // len(study.genotypes.markers)], dtype=str)


def input_names(markers: pd.DataFrame) -> Names:
    """By the numbers of a study's inputs."""
    return np.append(markers.index, markers.index + " (dominance)")


def map_order(terms: Terms, n_markers: int) -> Ints:
    """For each term, its slots along the map. By number, dominance would come after all else."""
    return np.argsort(np.where(terms == NONE, n_markers, terms % n_markers), axis=1, kind="stable")


def in_map_order(terms: Terms, n_markers: int) -> Terms:
    return np.take_along_axis(terms, map_order(terms, n_markers), axis=1)


def term_names(terms: Terms, sample: Sample, names: Names) -> list[str]:
    """Such as "M1 x M4 (dominance)", for terms of the sample's inputs."""
    numbered = in_map_order(renumber(terms, sample.numbers), len(names) // 2)
    return [" x ".join(names[term[term != NONE]]) for term in numbered]


def effects_table(study: Study, sample: Sample, fit: Estimate, order: int) -> pd.DataFrame:
    """The non-zero terms, largest first, each with what the data cannot tell it from."""
    markers = study.genotypes.markers
    terms = in_map_order(widen(renumber(fit.terms, sample.numbers), max(order, 2)), len(markers))
    table = terms_table(markers, terms, fit.effects)
    label_codes(table, terms, study)
    names = input_names(markers)
    twins = {marker: "; ".join(names[others]) for marker, others in sample.twins.items()}
    for n, slot in enumerate(terms.T.tolist(), start=1):
        table[f"twins{n}"] = pd.Series([twins.get(marker, "") for marker in slot], dtype=str)

    def listed(others: Terms) -> str:
        shown = term_names(others[:MAX_LISTED_TWINS], sample, names)
        more = [f"and {len(others) - len(shown):,} more"] if len(others) > len(shown) else []
        return "; ".join(shown + more)

    table["twin_terms"] = pd.Series([listed(t) if len(t) else "" for t in fit.twins], dtype=str)
    ranked = np.argsort(-np.abs(fit.effects), kind="stable")
    return table.take(ranked[fit.effects[ranked] != 0]).reset_index(drop=True)


def cv_table(fit: Estimate) -> pd.DataFrame:
    """A row for each grid point of each pair penalty. Empty if no cross-validation ran."""
    is_ridge = fit.lam is None
    rows = [
        (
            curve.pair_penalty,
            None if is_ridge else value,
            value if is_ridge else curve.delta,
            error,
            se,
            None if curve.n_nonzero is None else curve.n_nonzero[point],
            curve is fit.curve and point == curve.best,
        )
        for curve in fit.curves
        for point, (value, error, se) in enumerate(
            zip(curve.grid, curve.error, curve.se, strict=True)
        )
    ]
    return pd.DataFrame(rows, columns=CV_COLUMNS, dtype=float).astype({"chosen": bool})


def markers_of(row: "pd.Series[str]") -> list[tuple[str, str, float]]:
    """The name, chromosome and position of each marker in a row of a terms table."""
    slots = [key.removeprefix("marker") for key in row.index if key.startswith("marker")]
    suffix = {n: " (dominance)" * (row.get(f"code{n}") == "dominance") for n in slots}
    return [
        (row[f"marker{n}"] + suffix[n], row[f"chr{n}"], float(row[f"pos{n}"]))
        for n in slots
        if row[f"marker{n}"]
    ]
