"""What an analysis gives to Python: its tables, its plots and its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from qtlscan.common.keywords import warn_of
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT, ReadOptions
from qtlscan.io.reader import Input
from qtlscan.io.results.folder import read_folder, write_folder
from qtlscan.io.results.whole import whole_folder
from qtlscan.pipeline.predict import predict_from
from qtlscan.qtl.fit.model import Model
from qtlscan.qtl.fit.results import RunTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result(RunTables):
    """The fits of one or more traits. The tables and the summary are what `save` writes."""

    _model: Model

    def __repr__(self) -> str:
        return f"<qtlscan.Result: {len(self.effects):,} effects on {', '.join(self.traits)}>"

    def predict(
        self,
        genotypes: Input,
        *,
        covariates: Input | None = None,
        kinship: Input | None = None,
        genotypes_only: bool = False,
        reading: ReadOptions = DETECT,
        allow_absent: bool = False,
    ) -> pd.DataFrame:
        """A row an individual and a column a trait. Markers are matched by name.

        The other arguments are the options of `qtlscan predict`. A case-control trait is predicted
        as a probability.
        """
        predictions, log = predict_from(
            self._model, genotypes, covariates, kinship, reading,
            allow_absent=allow_absent, genotypes_only=genotypes_only,
        )  # fmt: skip
        warn_of(log.warnings, self.predict)
        return predictions

    def heatmap(
        self, trait: str | None = None, *, threshold: float = 0, regions: Sequence[str] = ()
    ) -> "Figure":
        """Effects of at least `threshold` in size, within regions such as "2" or "3:40-80"."""
        from qtlscan.report.drawing import draw
        from qtlscan.report.heatmap import heatmap
        from qtlscan.report.trait import Trait

        return draw([heatmap(Trait.of(self, trait, regions), threshold)])

    def cv_plot(self, trait: str | None = None) -> "Figure":
        """The error along the grid, for each pair penalty."""
        from qtlscan.report.cv_plot import cv_plot
        from qtlscan.report.drawing import draw
        from qtlscan.report.trait import Trait

        part = Trait.of(self, trait)
        if not part.was_tuned:
            raise InputError(f'No cross-validation ran for "{part.name}": its tuning was fixed.')
        return draw([cv_plot(part)])

    def findings_plot(
        self, kind: str = "scan", trait: str | None = None, *, regions: Sequence[str] = ()
    ) -> "Figure":
        """The "scan" of main effects, the "pairs", or the trait by "two_locus" or "one_locus"."""
        from qtlscan.report.drawing import draw
        from qtlscan.report.images import findings_figures
        from qtlscan.report.trait import Trait

        part = Trait.of(self, trait, regions)
        figures = findings_figures(part)
        if kind not in figures:
            raise InputError(f'There is no plot "{kind}". Give one of {", ".join(figures)}.')
        if not figures[kind]:
            raise InputError(f'"{part.name}" has no findings to show in the plot "{kind}".')
        return draw(figures[kind])

    def save(self, folder: str | PathLike[str], *, plots: bool = True) -> None:
        """Write the result folder, whole or not at all, in place of any earlier result."""
        with whole_folder(Path(folder)) as scratch:
            write_folder(self, self._model, scratch)
            if plots:
                from qtlscan.report.folder import write_plots

                write_plots(self, scratch, self.traits, ("png", "html"), every_figure=False)


def load(folder: str | PathLike[str]) -> Result:
    """Read a folder that `qtlscan fit` or `Result.save` wrote."""
    tables, model = read_folder(Path(folder))
    return Result(**vars(tables), _model=model)
