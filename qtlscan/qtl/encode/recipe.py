"""The record of how calls become a model's inputs, so that new individuals are treated alike."""

from dataclasses import dataclass, field, replace

import pandas as pd

from qtlscan.qtl.options import Cross, GenotypeModel, Missing


@dataclass(frozen=True)
class Recipe:
    """With L markers, input i is marker i under `model`, and input L + i is its dominance."""

    model: GenotypeModel = "additive"
    dominance: bool = False
    missing: Missing = "zero"
    cross: Cross | None = None
    """Known only if `missing` is "flanking"."""
    male_zero: int | None = None
    """What a male's call of 0 on the X chromosome stands for. None is a missing call."""
    only_sex: str | None = None
    """With X in the fit, the sex of all, if they had one. A new individual is assumed alike."""
    paternal_x: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The mean allele that an F2 female has from her father: in direction 0, 1, and if unknown."""
    x_covariates: tuple[str, ...] = ()
    """The covariates that are in the model because X is."""
    markers: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row a marker: `chr`, `cm` and `x` as in the map, then the `mean` of its calls and their
    share of heterozygotes, `het`. Empty if nothing needs them."""

    @property
    def inputs_per_marker(self) -> int:
        return 1 + self.dominance

    def subset(self, markers: list[str]) -> "Recipe":
        return self if self.markers.empty else replace(self, markers=self.markers.loc[markers])
