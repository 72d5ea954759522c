"""What a genotype file holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.qtl.align import Ids
from qtlscan.qtl.genome import GeneticMap
from qtlscan.qtl.study import Genotypes
from qtlscan.text import counted


@dataclass(frozen=True)
class Found:
    genotypes: Genotypes
    ids: Ids
    map: GeneticMap | None = None
    records: Sequence[Records] = ()
    """The file's own phenotypes and covariates."""
    cross_type: str | None = None
    is_plink: bool = False
    design: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    """Each individual's "sex" and "direction", where a control file defines them."""


def announce(reader: Reader, ids: Ids, n_markers: int, layout: str) -> None:
    reader.log.notes.append(
        f"{ids.source}: {counted(len(ids.names), 'individual')} and "
        f"{counted(n_markers, 'marker')} ({layout})."
    )
