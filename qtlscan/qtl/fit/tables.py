"""Estimates as the tables that users see."""

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Floats, Ints
from qtlscan.core.fitted import Estimate
from qtlscan.core.terms import NONE, Terms, orders, widen
from qtlscan.qtl.encode.features import rows_of, suffix
from qtlscan.qtl.fit.sample import Sample

MAX_LISTED_TWINS = 100
CV_COLUMNS = ["pair_penalty", "lambda", "delta", "error", "se", "n_nonzero", "chosen"]


def terms_table(features: pd.DataFrame, terms: Terms, effects: Floats) -> pd.DataFrame:
    """A row a term: its kind, markers and effect, then each marker's place, allele and code."""
    terms = widen(terms, max(terms.shape[1], 2))
    slots = dict(enumerate(terms.T, start=1))

    def text(values: "pd.Index | pd.Series[str]", n: int) -> pd.Series:
        return pd.Series(np.where(slots[n] == NONE, "", values.take(slots[n])), dtype=str)

    table = pd.DataFrame({f"marker{n}": text(features.index, n) for n in slots})
    table.insert(0, "kind", pd.Series(np.where(orders(terms) == 1, "main", "epistatic"), dtype=str))
    table["effect"] = effects
    for n, slot in slots.items():
        table[f"chr{n}"] = text(features["chr"], n)
        table[f"pos{n}"] = np.where(slot == NONE, np.nan, features["pos"].to_numpy(float)[slot])
    for column in features.columns.intersection(["allele", "code"]):
        for n in slots:
            table[f"{column}{n}"] = text(features[column], n)
    return table


def terms_of(table: pd.DataFrame, features: pd.DataFrame, order: int) -> tuple[Terms, Floats]:
    """Back from such a table: its terms of one order, up to pairs, and their effects."""
    rows = table[(table.filter(regex=r"^marker\d") != "").sum(axis=1) == order]
    slots = [zip(rows[f"marker{n + 1}"], rows[f"code{n + 1}"], strict=True) for n in range(order)]
    inputs = np.sort(np.column_stack([rows_of(features, keys) for keys in slots]))
    is_known = inputs[:, 0] >= 0
    return widen(inputs[is_known], 2), rows["effect"].to_numpy()[is_known]


def map_order(terms: Terms, features: pd.DataFrame) -> Ints:
    """For each term, its slots in the order of their loci along the map."""
    loci = np.where(terms == NONE, np.inf, features["locus"].to_numpy()[terms])
    return np.argsort(loci, axis=1, kind="stable")


def in_map_order(terms: Terms, features: pd.DataFrame) -> Terms:
    return np.take_along_axis(terms, map_order(terms, features), axis=1)


def term_names(terms: Terms, features: pd.DataFrame) -> list[str]:
    """Such as "M1 x M4 (dominance)"."""
    names = features["name"].array
    return [" x ".join(names[term[term != NONE]]) for term in in_map_order(terms, features)]


def twin_names(inputs: Ints, sample: Sample) -> "pd.Series[str]":
    """For each input, the features that the sample cannot tell from it."""
    twins = sample.twins[sample.twins["input"].isin(inputs)]
    names = twins["name"].groupby(twins["input"].to_numpy()).agg("; ".join)
    return pd.Series([names.get(each, "") for each in inputs.tolist()], dtype=str)


def effects_table(sample: Sample, fit: Estimate, order: int) -> pd.DataFrame:
    """The non-zero terms, largest first, each with what the data cannot tell it from."""
    terms = in_map_order(widen(fit.terms, max(order, 2)), sample.features)
    table = terms_table(sample.features, terms, fit.effects)
    for n, slot in enumerate(terms.T, start=1):
        table[f"twins{n}"] = twin_names(slot, sample)

    def listed(others: Terms) -> str:
        shown = term_names(others[:MAX_LISTED_TWINS], sample.features)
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
    return [
        (row[f"marker{n}"] + suffix(row.get(f"code{n}", "")), row[f"chr{n}"], float(row[f"pos{n}"]))
        for n in slots
        if row[f"marker{n}"]
    ]
