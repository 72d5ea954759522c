"""Files that would take all memory, run code, or leave their archive."""

import gzip
import zipfile

import openpyxl
import pytest

from qtlscan.io.tables import source, split
from tests.io.helpers import calls, read, refusal

CONTROL = "crosstype: bc\ngeno: {}\ngenotypes: {{A: 1, H: 2}}\n"


def test_an_endless_line(write):
    assert "line longer than the limit" in refusal(
        write("g.gz", gzip.compress(b"A," * 2**20, 1) * 40)
    )


def test_a_gzip_that_unpacks_beyond_reason(write, monkeypatch):
    monkeypatch.setattr(source, "MAX_LINE", 1 << 20)
    assert "unpacks to more than" in refusal(write("g.gz", gzip.compress(b"\n" * (4 << 20))))


def test_a_zip_is_refused_by_the_sizes_that_it_declares(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_UNPACKED", 1 << 16)
    with zipfile.ZipFile(tmp_path / "g.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("c.yaml", CONTROL.format("g.csv"))
        archive.writestr("g.csv", "a,A\n" * 100_000)
    assert "unpacks to more than" in refusal(tmp_path / "g.zip")


@pytest.mark.parametrize("unit", ["cells", "lines"])
def test_too_large_a_table(genotypes, monkeypatch, unit):
    monkeypatch.setattr(split, f"MAX_{unit.upper()}", 3)
    assert f"limit of 3 {unit}" in refusal(genotypes)


def test_a_workbook_with_one_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(tmp_path / "g.xlsx")
    assert "1,048,576 rows and 16,384 columns" in refusal(tmp_path / "g.xlsx")


def test_a_zip_is_read_in_memory_and_names_nothing_outside_itself(tmp_path, genotypes):
    def packed(geno):
        with zipfile.ZipFile(tmp_path / "cross.zip", "w") as archive:
            archive.writestr("in/c.yaml", CONTROL.format(geno))
            archive.writestr("in/data/x.csv", "id,m1\na,A\nb,H\n")
            archive.writestr("../escaped.txt", "text")
        return tmp_path / "cross.zip"

    assert calls(read(packed("./data/x.csv"))) == [[-1, 1]]
    assert "but the zip has" in refusal(packed(genotypes))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cross.zip", "g.csv"]
    assert not (tmp_path.parent / "escaped.txt").exists()


def test_yaml_builds_no_objects(write, tmp_path):
    made = tmp_path / "made"
    refusal(write("c.yaml", f"crosstype: bc / geno: !!python/object/apply:os.mkdir ['{made}']"))
    assert not made.exists()


def test_yaml_aliases_are_not_expanded(write):
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 30)]
    text = " / ".join(["a0: &a0 [x]", *levels, "crosstype: bc", "geno: *a29"])
    assert "should be a word or a list of words" in refusal(write("c.yaml", text))
