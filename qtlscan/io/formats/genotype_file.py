"""What a genotype file holds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qtlscan.common.text import counted
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.qtl.data.align import Ids
from qtlscan.qtl.data.genome import GeneticMap
from qtlscan.qtl.data.study import Genotypes


@dataclass(frozen=True)
class GenotypeFile:
    genotypes: Genotypes
    ids: Ids
    map: GeneticMap | None = None
    records: Sequence[Records] = ()
    """The file's own phenotypes and covariates."""
    cross_type: str | None = None
    design: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    """Each individual's "sex" and "direction", where a control file defines them."""


def announce(reader: Reader, ids: Ids, n_markers: int, layout: str) -> None:
    reader.log.notes.append(
        f"{ids.source}: {counted(len(ids.names), 'individual')} and "
        f"{counted(n_markers, 'marker')} ({layout})."
    )


def name_unnamed(
    names: Sequence[str],
    chromosomes: Sequence[str],
    positions: Sequence[str],
    alleles: Sequence[Sequence[str]] | None,
) -> list[str]:
    """A marker called "." becomes chr:pos. If that repeats, its alleles follow, sorted."""
    places = [f"{c}:{p}" for c, p in zip(chromosomes, positions, strict=True)]
    uses = Counter(place for place, name in zip(places, names, strict=True) if name == ".")

    def made(row: int) -> str:
        extra = sorted(alleles[row]) if alleles and uses[places[row]] > 1 else []
        return ":".join([places[row], *extra])

    return [made(row) if name == "." else name for row, name in enumerate(names)]
