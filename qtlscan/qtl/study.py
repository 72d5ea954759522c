"""A study: genotypes, traits and map, aligned and coded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Inputs

MISSING = -128
"""A missing call among int8 calls. Among dosages it is NaN."""


@dataclass(frozen=True)
class Genotypes:
    """Coded calls, with the names of their rows and columns."""

    individuals: pd.Index
    markers: pd.DataFrame
    """Indexed by name. `allele` counts +1; `chr` (text) and `pos` are empty without a map."""
    calls: Inputs
    """One marker a row: int8 in -1/0/+1, or float32 dosages in [-1, 1]."""

    def missing_as_zero(self) -> Inputs:
        """The calls as the model takes them."""
        absent = self.calls == MISSING if self.calls.dtype == np.int8 else np.isnan(self.calls)
        return np.where(absent, 0, self.calls) if absent.any() else self.calls


@dataclass(frozen=True)
class Study:
    """What an analysis needs. With a map, markers stand in its order, unmapped ones last."""

    genotypes: Genotypes
    traits: pd.DataFrame
    """Numeric traits, a row for each of the genotypes' individuals; NaN where not measured."""
    notes: tuple[str, ...] = ()
    """What was read, how it was coded and who was left out, in sentences for the user."""
    warnings: tuple[str, ...] = ()
