"""Pooling an individual's rows that were measured in different environments.

A plain average would favour those who happened to grow at the better sites. So each environment's
effect is removed first. Nothing else knows of environments: the study gets one value an individual.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Floats, Ints
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS, NUMBER, as_code
from qtlscan.qtl.data.log import Log


@dataclass(frozen=True)
class Environments:
    columns: list[str]
    """The headings of those that together say where and when a row was measured."""
    of_row: Ints

    def removed_from(self, values: Floats, owners: Ints) -> Floats:
        """The values less their environments' effects, in a least-squares fit beside individuals'.

        The effects sum to zero over the rows, so a complete trial keeps its plain averages.
        """
        is_used = np.isfinite(values) & (owners >= 0)
        if len(np.unique(values[is_used])) < 3:  # An outcome such as ill or well stays one.
            return values
        y = values[is_used]
        who, where = (pd.factorize(each[is_used])[0] for each in (owners, self.of_row))
        cells = np.zeros((who.max() + 1, where.max() + 1))
        np.add.at(cells, (who, where), 1)
        own_rows, sizes = cells.sum(axis=1), cells.sum(axis=0)
        shared = cells.T @ (cells / own_rows[:, None])
        deviations = np.bincount(where, y - (np.bincount(who, y) / own_rows)[who])
        effects = np.linalg.lstsq(np.diag(sizes) - shared, deviations, rcond=1e-10)[0]
        # Environments that no individual links can only be compared by their means.
        group = connected_components(shared > 0)[1]
        means = np.bincount(group[where], y - effects[where]) / np.bincount(group[where])
        adjusted = values.copy()
        adjusted[is_used] = y - (effects + means[group] - y.mean())[where]
        return adjusted


def find_environments(
    records: Records, owners: Ints, labels: set[str], log: Log
) -> Environments | None:
    """By the columns whose labels differ among an individual's rows. `labels` are categorical."""
    table, known = records.table, owners[owners >= 0]
    n_repeated = np.count_nonzero(np.bincount(known) > 1)
    if not n_repeated:
        return None
    levels = {}
    for column, heading in enumerate(table.header):
        key, words = headings.key(heading), table.words[table.cells[1:, column]]
        is_named = headings.names_environment(heading)
        is_label = heading.casefold() in labels or _is_text(words)
        if not is_named and (not is_label or key in headings.REPLICATE | headings.REMARKS):
            continue
        level = pd.Series([as_code(word).rstrip(".") for word in words])
        filled = level.mask(level.isin(MISSING_WORDS))
        n_varying = (filled[owners >= 0].groupby(known).nunique() > 1).sum()
        is_grouping = 3 * filled.nunique() <= filled.count() and 4 * n_varying >= n_repeated
        if n_varying and (is_named or is_grouping):
            levels[heading] = filled.fillna("")
    if not levels:
        return None
    of_row = pd.DataFrame(levels).groupby(list(levels)).ngroup().to_numpy(np.intp)
    log.warnings.append(
        f"{table.name}: individuals have rows in {counted(len(set(of_row)), 'environment')} "
        f"(column {listed(levels)}). Each environment's effect was removed, and the rows were then "
        "averaged. A locus whose effect differs between environments may be missed."
    )
    return Environments(list(levels), of_row)


def _is_text(words: np.ndarray) -> bool:
    first = next((word for word in words if word.upper() not in MISSING_WORDS), "0")
    return not NUMBER.fullmatch(as_code(first))
