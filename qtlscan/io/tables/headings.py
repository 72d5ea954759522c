"""The headings by which columns are recognised, in any letter case."""

import re

ID = frozenset({"id", "iid"})
INDIVIDUAL = ID | {
    *("individual", "individualid", "ind", "indiv", "sample", "sampleid", "samplename", "taxa"),
    *("taxon", "line", "lineid", "strain", "accession", "genotype", "gid", "subject", "<trait>"),
}
MARKER = frozenset(
    {"marker", "markers", "markerid", "markername", "snp", "snpid", "rs", "rsid", "locus"}
)
CHROMOSOME = frozenset({"chr", "chrom", "chromosome", "lg", "linkagegroup"})
_UNITS = {"bp": "bp", "kb": "kb", "mb": "Mbp", "mbp": "Mbp", "cm": "cM"}
UNIT_OF_POSITION = {
    **dict.fromkeys(("pos", "position")),
    **{
        prefix + spelling: unit
        for spelling, unit in _UNITS.items()
        for prefix in ("", "pos", "position")
    },
    "start": "bp",
}
ALLELES = frozenset({"alleles", "ref", "alt", "counted", "strand"})
DIRECTION = frozenset({"pgm", "crossdirection"})
PEDIGREE = frozenset({"sex", "gender", "fid"}) | DIRECTION
DESIGN = PEDIGREE | {
    *("family", "rep", "replicate", "block", "plot", "batch", "cage", "env", "environment", "year"),
    *("date", "dob", "birthdate", "plate", "location", "trial"),
}
TRAIT_NAMES = frozenset({"trait", "traitname", "variable", "phenotype", "measure"})
"""What heads the traits' names in a long table, which has one value a row."""
REMARKS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks"})
KNOWN = INDIVIDUAL | MARKER | CHROMOSOME | {"fid"}


def is_identifier(heading: str) -> bool:
    """Such as `sample`, `mouse_id` or `DamID`, but not `lipid`."""
    return key(heading) in INDIVIDUAL or bool(re.search(r"(?i:[\W_]id)$|[a-z]I[Dd]$", heading))


def key(heading: str) -> str:
    """`Position (cM)` is `positioncm`, and `#IID` is `iid`."""
    return re.sub(r"[\s#_.()\[\]-]", "", heading).casefold()
