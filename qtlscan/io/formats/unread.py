"""Formats that are recognised only to say how to convert them."""

import re

from qtlscan.errors import InputError
from qtlscan.io.tables.source import Source

_BY_RQTL = 'In R/qtl, `write.cross(read.cross("{}", ...), "csv")` converts it'
_AGAIN = "Export it again with `plink --make-bed`"

# Each is a pattern for the file's first bytes, its first lines or its name; a name; and a way out.
_BY_BYTES = (
    (rb"(?s).{16}bgen", "BGEN", "`plink2 --bgen FILE ref-first --make-pgen` converts it"),
    (rb"BCF[\x02\x04]", "BCF", "`bcftools view -Oz -o calls.vcf.gz FILE` converts it"),
    (rb"\x28\xb5\x2f\xfd", "packed by Zstandard", "`zstd -d FILE` unpacks it"),
    (rb"BZh\d1AY", "packed by bzip2", "`bzip2 -d FILE` unpacks it"),
    (rb"\xfd7zXZ", "packed by xz", "`xz -d FILE` unpacks it"),
    (rb"RD[XA]\d\n|X\n\0\0\0", "saved by R", "In R, `write.csv` saves it as a table"),
)
_BY_TEXT = (
    (
        rb"(?im)^(?=.*\bSNP[ ._]Name\b)(?=.*\bSample[ ._](?:ID|Name)\b)",
        "an Illumina report with a row for each call",
        "In GenomeStudio, export the final report as a matrix, or use its PLINK plug-in",
    ),
    (
        rb"-filetype +(?:Rcross|cross\.inp|Rmap|map\.inp)|\A\s*#FileID",
        "a QTL Cartographer file",
        _BY_RQTL.format("qtlcart"),
    ),
    (rb"(?m)^\s*\{(?:pgy|chx|lox|trt)\b", "a Map Manager QTX file", _BY_RQTL.format("qtx")),
    (rb"\A# --- qtlHD", "a qtab file", 'In R/qtl, export it with `write.cross(x, "csv")`'),
    (
        rb"(?m)^\s*\d+\s+!\s*(?:Indicator|Mapping Population Type)",
        "IciMapping's text format",
        "Give the workbook that it takes as well, with the same sections as sheets",
    ),
    (rb"\A(?:P\s+FID|I\s+IID)\s", "a Beagle file", _AGAIN),
)
_BY_NAME = (
    (r"\.bgen", "BGEN", _BY_BYTES[0][2]),
    (r"\.qtx", "a Map Manager QTX file", _BY_RQTL.format("qtx")),
    (r"\.haps?", "an Oxford haplotype file", "`plink2 --haps FILE --make-pgen` converts it"),
    (r"\.lgen", "PLINK's long format", "`plink --lfile PREFIX --make-bed` converts it"),
    (r"\.r?list", "PLINK's list format", _AGAIN),
    (r"\.strct_in", "a Structure file", _AGAIN),
    (r"\.phase\.inp", "a fastPHASE file", _AGAIN),
)
_OXFORD = re.compile(rb"(?:\S+ ){2,3}\d+ [^\s\d]\S* \S+(?: [\d.]+ [\d.]+ [\d.]+)+ ?\r?\n")


def refuse_unread(source: Source) -> None:
    name = source.name.lower().removesuffix(".gz")
    fits = [told for pattern, *told in _BY_BYTES if re.match(pattern, source.magic)]
    fits += [told for pattern, *told in _BY_NAME if re.search(f"{pattern}$", name)]
    if not fits and b"\0" in source.magic and not source.is_wide_text:
        fits = [["not text", "Export it as CSV, VCF or PLINK files, plain or packed by gzip"]]
    if not fits:
        top = source.head[:20_000]
        fits = [told for pattern, *told in _BY_TEXT if re.search(pattern, top)]
    if name.endswith(".gen") and not fits and _OXFORD.match(source.head):
        fits = [["an Oxford file", "`plink2 --data PREFIX ref-last --make-pgen` converts it"]]
    if (
        source.path
        and source.path.name == "geno.dat"
        and source.path.with_name("mnames.txt").exists()
    ):
        fits = [["in R/qtl's gary format", _BY_RQTL.format("gary")]]
    if fits:
        what, way_out = fits[0]
        raise InputError(f"{source.name} is {what}, which qtlscan does not read. {way_out}.")
