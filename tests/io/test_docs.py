"""The samples on the page about formats."""

import re
from pathlib import Path

from tests.io.helpers import N, calls, read

PAGE = Path(__file__).parents[2] / "docs" / "formats.md"


def test_each_sample_is_read_as_the_page_says(write):
    samples = re.findall(r"```\w+\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    names = ("geno.csv", "pheno.csv", "gmap.csv", "rqtl", "rqtl2", "raw", "hapmap", "vcf")
    plain, traits, places, rqtl, rqtl2, raw, hapmap, vcf = (
        write(name, sample) for name, sample in zip(names, samples, strict=True)
    )
    for study in (read(plain, traits, map=places), read(rqtl2)):
        assert calls(study) == [[-1, 1, 0], [1, 1, -1], [0, -1, N]]
        assert list(study.traits["height"]) == [101.9, 89.8, 92]
    assert calls(read(rqtl)) == [[-1, 1, 0], [1, N, -1], [0, -1, N]]
    for path in (raw, hapmap, vcf):
        assert calls(read(path)) == [[-1, 1, 0], [1, N, -1] if path != hapmap else [1, -1, N]]
