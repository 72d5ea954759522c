"""What `--missing flanking` needs of a study: a genetic map, a type of cross, and its coding."""

import numpy as np

from qtlscan.common.text import counted, listed
from qtlscan.errors import InputError
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Genotypes, Study, blocks, is_missing
from qtlscan.qtl.options import Cross

MUCH_MISSING = 0.1
_STATED: dict[str, Cross] = {
    "bc": "backcross",
    "dh": "dh",
    "haploid": "dh",
    "riself": "ril",
    "risib": "ril-sib",
    "f2": "f2",
}
_FEWEST_HETS_IN_F2 = 0.3
_MOST_HETS_IN_LINES = 0.2
_MOST_UNEVEN = 0.3
"""The median size of a marker's mean call in a cross: allele frequencies of 0.35 and 0.65."""


def settle_cross(study: Study, asked: Cross | None, log: Log) -> Cross:
    """The type that was asked for, or the file's, or else what the calls show."""
    genotypes = study.genotypes
    unplaced = genotypes.markers.index[genotypes.markers["cm"].isna()]
    if len(unplaced) == len(genotypes.markers):
        has = f"this one is in {genotypes.unit}" if genotypes.unit else "there is none"
        raise InputError(
            f"Filling calls from their flanks needs a map in cM, and {has}. "
            "Give one with --map, or pass --missing mean."
        )
    if len(unplaced):
        log.warnings.append(
            f"--missing flanking: no position in cM for {counted(len(unplaced), 'marker')}, whose "
            f"missing calls get the cross's average: {listed(unplaced)}."
        )
    hets = _share_of_hets(genotypes)
    if asked:
        cross, source = asked, "as --cross says"
    elif study.cross_type:
        if study.cross_type not in _STATED:
            raise InputError(
                f'--missing flanking does not model a "{study.cross_type}" cross. '
                "Pass --missing mean, or name the nearest type with --cross."
            )
        cross, source = _STATED[study.cross_type], "as the file says"
    else:
        cross = "f2" if hets >= _FEWEST_HETS_IN_F2 else "ril" if hets > 0.001 else "backcross"
        source = f"assumed from {hets:.1%} heterozygous calls; if it is not, pass --cross"
    _check_hets(cross, hets)
    _check_phase(genotypes)
    name = "backcross or dh" if cross == "backcross" and "assumed" in source else cross
    log.notes.append(
        f"Missing calls are expected from their flanks, in a cross of type {name} ({source})."
    )
    return cross


def recognised_cross(study: Study, asked: Cross | None) -> Cross | None:
    """The type, if this is clearly a cross whose missing calls its genetic map can fill.

    A panel can have such a map too, but its alleles are far from equally common.
    """
    genotypes = study.genotypes
    if asked:
        return settle_cross(study, asked, Log())
    if not study.cross_type:
        some = genotypes.calls[:: len(genotypes.calls) // 1000 + 1]
        means = np.ma.masked_array(some, is_missing(some)).mean(axis=1).compressed()
        if not len(means) or np.median(np.abs(means)) > _MOST_UNEVEN:
            return None
    try:
        return settle_cross(study, None, Log())
    except InputError:
        return None


def described(cross: Cross | None) -> str:
    """Two classes look the same in a backcross, in doubled haploids and in inbred lines."""
    return "cross of two classes" if cross == "backcross" else f"cross of type {cross}"


def has_missing(genotypes: Genotypes) -> bool:
    return any(is_missing(genotypes.calls[block]).any() for block in blocks(genotypes.calls))


def suggest_filling(genotypes: Genotypes, log: Log) -> None:
    calls = genotypes.calls
    share = sum(np.count_nonzero(is_missing(calls[block])) for block in blocks(calls)) / calls.size
    if share >= MUCH_MISSING:
        better = (
            "In a cross, --missing flanking recovers most of them from their neighbours."
            if genotypes.markers["cm"].notna().any()
            else "Consider --missing mean, or --missing flanking for a cross with a map in cM."
        )
        log.warnings.append(
            f"{share:.0%} of the calls are missing, and count as zero in the fit. {better}"
        )


def _share_of_hets(genotypes: Genotypes) -> float:
    on_x = genotypes.markers["x"].to_numpy()
    calls = genotypes.calls if on_x.all() else genotypes.calls[~on_x]
    return float(np.count_nonzero(calls == 0) / (np.count_nonzero(~is_missing(calls)) or 1))


def _check_hets(cross: Cross, hets: float) -> None:
    if cross == "f2" and not hets:
        raise InputError("An F2 has heterozygotes, and these calls have none. Check --cross.")
    if cross != "f2" and hets > _MOST_HETS_IN_LINES:
        raise InputError(
            f"A cross of type {cross} has two classes, -1 and +1, but {hets:.0%} of the calls are "
            "0. Pass --cross f2, or name the two classes with --coding."
        )


def _check_phase(genotypes: Genotypes) -> None:
    """Where codes follow the nucleotide and not the parent, neighbours run against each other."""
    markers, calls = genotypes.markers, genotypes.missing_as_zero()
    steps = markers.groupby("chr", sort=False)["cm"].diff().to_numpy()
    opposed = []
    for second in np.flatnonzero(steps < 30):
        products = calls[second - 1] * calls[second]
        if products.sum() < -4 * np.sqrt(np.count_nonzero(products)):
            opposed.append(" and ".join(markers.index[second - 1 : second + 1]))
    if opposed:
        raise InputError(
            "--missing flanking needs +1 to be the same parent's allele at every marker, but "
            f"these neighbours have opposite codes: {listed(opposed, 3)}. Code the calls by "
            "parent, or pass --missing mean."
        )
