"""All that a fit is asked: its data, its analysis, and what it may run on."""

from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING

from qtlscan.common.options import number, option, part_of, whole
from qtlscan.io.options import Sources
from qtlscan.qtl.options import Options

if TYPE_CHECKING:
    from os import PathLike

LIMIT = number(lambda x: 0 < x < inf, "a finite number above 0")


@dataclass(frozen=True, kw_only=True)
class Resources:
    """Where a fit runs and where it is kept. None of this changes a digit of its result."""

    out: "str | PathLike[str] | None" = option(
        None, "The result folder.", "DIR", in_python="By default nothing is written."
    )
    no_plots: bool = option(False, "Write no images or page.")
    threads: int | None = option(None, "Default: all allowed cores.", "N", whole(1))
    cluster: str | None = option(None, "Run on the Dask scheduler at this address.", "ADDRESS")
    resume: bool = option(False, "Keep the traits that an interrupted run finished.")
    max_terms: float | None = option(None, "Refuse more terms. Default: 2e9.", "N", LIMIT)
    max_memory: float | None = option(
        None, "Refuse a larger fit, in GB. Default: 80% of this machine's memory.", "GB", LIMIT
    )


@dataclass(frozen=True, kw_only=True)
class Request(Resources, Options, Sources):
    """The arguments of `qtlscan fit` and of `qtlscan.fit`."""

    def options(self, has_matrix: bool) -> Options:
        """Those of the analysis, for a study that was read with a kinship matrix or without."""
        is_auto = self.kinship is not None and self.kinship_matrix is None
        kinship = "auto" if is_auto else "matrix" if has_matrix else None
        return replace(part_of(self, Options), kinship=kinship)
