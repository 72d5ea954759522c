"""What a run has to show, for all its traits: to be written, read back or drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class RunTables:
    """Each table but `markers` has a column `trait`."""

    effects: pd.DataFrame
    cv: pd.DataFrame
    markers: pd.DataFrame
    findings: pd.DataFrame
    scan: pd.DataFrame
    genotype_means: pd.DataFrame
    summary: Mapping[str, Any]

    @property
    def traits(self) -> list[str]:
        return list(self.summary["traits"])
