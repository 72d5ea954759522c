"""Files as people save them."""

import gzip
import os
import threading
import zipfile
from pathlib import Path

import openpyxl
import pytest

from qtlscan.io.tables import source
from tests.io.helpers import CALLS, calls, read, refusal, told

TRAITS = "id,Höhe,yield\na,1.5,-20\nb,2.5,1250.75\nc,4.25,\nd,3,7\n"


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def each_cell(change, separator=","):
    return each_line(lambda line: separator.join(map(change, line.split(","))))


def row_names(corner):
    def save(text):
        header, *rows = text.splitlines()
        return "\n".join([corner + header, *(f'"{i}",{row}' for i, row in enumerate(rows, 1))])

    return save


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("ö", "o\u0308"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "thousands": lambda text: text.replace("1250.75", '"1,250.75"'),
    "sep= line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "runs of spaces": each_cell(lambda cell: f"{cell or 'NA':>9}", " "),
    "spaces and decimal commas": each_cell(lambda cell: cell.replace(".", ",") or "NA", " "),
    "stray spaces": each_cell(lambda cell: f" {cell}\xa0"),
    "quotes": each_cell(lambda cell: f'"{cell}"'),
    "blank rows": each_line(lambda line: f"\n{line}\n,,"),
    "blank columns": each_cell(lambda cell: f",{cell}"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "trailing separator under the header": lambda t: t.replace("\n", ",\n").replace(",\n", "\n", 1),
    "title": lambda text: "Field trial of 2024\n\n" + text,
    "padded titles": lambda text: "Field trial,,,\nSite,North,,\n" + text,
    "title with commas": lambda text: "Barley, north field, second year\n" + text,
    "comments": lambda text: "# it's \"new\n# a,b,c\n" + text.replace("\nc", "\n# x\nc") + "#end",
    "commented header": lambda text: "# " + text,
    "row names": row_names('"",'),
    "row names without a header cell": row_names(""),
    "ids without a header": lambda text: text.removeprefix("id"),
    "ids without a header cell": lambda text: text.removeprefix("id,"),
    "upper-case id": lambda text: text.replace("id", "ID", 1),
}


@pytest.mark.parametrize("how", SAVED)
def test_saved_another_way(write, genotypes, how):
    def saved(name, text):
        content = SAVED[how](text)
        return write(name, content if isinstance(content, bytes) else content.encode())

    study = read(
        saved("g.txt", genotypes.read_text()),
        saved("p.txt", TRAITS),
        map=saved("m.txt", "id,chr,pos\nm1,1,0\nm2,1,2.5\nm3,2,1250.75\n"),
    )
    assert calls(study) == CALLS
    assert study.traits.fillna(0).to_dict("list") == {
        "Höhe": [1.5, 2.5, 4.25, 3],
        "yield": [-20, 1250.75, 0, 7],
    }
    assert study.genotypes.markers["pos"].to_dict() == {"m1": 0, "m2": 2.5, "m3": 1250.75}


@pytest.mark.parametrize("block", [1, 7, 16])
def test_blocks_may_end_anywhere(write, genotypes, monkeypatch, block):
    monkeypatch.setattr(source, "BLOCK", block * 4)
    path = write("p.csv", b'id,y,note\r\na,1,"x, ""y"""\r\nb,2,5" tall\r\nc,x,\r\nd,4,z\r\n')
    assert "line 4, column y" in refusal(genotypes, path)
    notes = read(genotypes, path, covariate="note", na=("x",)).covariates["note"]
    assert list(notes) == ['x, "y"', '5" tall', "z"]


@pytest.mark.parametrize(
    "text",
    [
        "mouse,site,y / a,north, / b,south,2 / c,east,3 / d,west,5",
        "site y / a north NA / b south 2 / c east 3 / d west 5",
        "mouse,y / a, / b,2 / c,3 / d,5",
        "Mice of the second cohort / mouse y / a NA / b 2 / c 3 / d 5",
    ],
)
def test_a_first_row_without_numbers_is_not_the_header(write, genotypes, text):
    study = read(genotypes, write("p.txt", text))
    assert study.traits.to_dict("list") == {"y": [2, 3, 5]}


def test_a_quoted_cell_may_hold_a_line_break(write, genotypes):
    path = write("p.csv", 'id,"plant\nheight" / a,1 / b,2 / c,x / d,4')
    assert "line 5, column plant height" in refusal(genotypes, path)


def test_more_distinct_words_than_fit_in_16_bits(write):
    rows = " / ".join(f"m{i},A,{'AB'[i % 2]}" for i in range(70_000))
    study = read(write("g.csv", f"marker,a,b / {rows}"))
    assert study.genotypes.markers.index[-1] == "m69999"
    assert calls(study)[-2:] == [[-1, -1], [-1, 1]]


def test_a_guessed_code_page_is_reported_and_can_be_stated(write, genotypes):
    path = write("p.csv", "id,výška_ř\na,1\nb,2\nc,4\n".encode("cp1250"))
    assert "--encoding" in read(genotypes, path).warnings[0]
    assert list(read(genotypes, path, encoding="cp1250").traits) == ["výška_ř"]
    assert "--encoding" in refusal(genotypes, path, encoding="klingon")


def test_a_comma_that_could_be_either_mark_needs_the_option(write, genotypes):
    path = write("p.tsv", "id\ty / a\t1,250 / b\t980 / c\t2,125")
    assert 'line 2: "1,250" may hold' in refusal(genotypes, path)
    assert list(read(genotypes, path, decimal="point").traits["y"]) == [1250, 980, 2125]
    assert list(read(genotypes, path, decimal="comma").traits["y"]) == [1.25, 980, 2.125]


def test_a_point_among_decimal_commas_is_not_guessed(write, genotypes):
    assert "--decimal" in refusal(genotypes, write("p.csv", "id;y / a;1.250 / b;2,5 / c;3,5"))


def test_unquoted_decimal_commas_in_a_comma_file_are_not_row_names(write, genotypes):
    assert "line 2" in refusal(genotypes, write("p.csv", "id,y / a,1,5 / b,2,5 / c,3,5"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "g.csv is empty"),
        ("id,m1,m2", "has no individuals"),
        ("id,m1,m2 / a,A,B / b,A / c,B,B", 'line 3 ("b"): 2 cells, where line 1 calls for 3'),
        ("id,m1,m2 / a,A,B / b,A,B,A / c,B,B", 'line 3 ("b"): 4 cells'),
        (
            "id,m1,m2 / a,A,B / b,B,A / a,B,B",
            'line 4: the individual "a" is repeated, also on line 2',
        ),
        ("id,m1,m2 / a,A,B / ,B,A / c,B,A / d,A,B", "line 3: individual number 2 has no name"),
        ("m1,m2" + " / A,B / B,A" * 4, "no column of ids"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        (gzip.compress(b"id,m1\na,A\n")[:-9], "damaged or cut short"),
    ],
)
def test_faults_are_placed(write, content, message):
    assert message in refusal(write("g.csv", content))


def test_a_missing_file_and_a_folder(tmp_path):
    assert "No such file" in refusal(tmp_path / "nowhere.csv")
    assert str(tmp_path) in refusal(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe(tmp_path, genotypes):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[genotypes.read_bytes()], daemon=True).start()
    assert calls(read(pipe)) == CALLS


def test_a_zip_of_one_table(tmp_path, genotypes):
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        archive.write(genotypes, "g.csv")
    assert calls(read(tmp_path / "g.zip")) == CALLS


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SHEET = [["My cross"], [], ["id", "m1", "m2"], [1, 1, 2], [2, 2, None], ["007", 2, 1]]


def test_a_workbook_may_hold_the_whole_study(tmp_path):
    path = workbook(
        tmp_path / "study.xlsx",
        Genotypes=SHEET,
        Traits=[["id", "y"], ["007", 3.5], [2, 2.125], [1, 1e-7]],
        Map=[["marker", "chr", "cM"], ["m2", 1, 0], ["m1", 1, 2.5]],
    )
    study = read(path)
    assert calls(study) == [[1, None, -1], [-1, 1, 1]]
    assert study.traits["y"].to_dict() == {"1": 1e-7, "2": 2.125, "007": 3.5}


def test_a_sheet_has_to_be_named_where_several_could_be_meant(tmp_path):
    path = workbook(tmp_path / "g.xlsx", Old=[["id", "x"], ["a", 1]], New=SHEET)
    assert "several sheets (Old, New)" in refusal(path)
    assert list(read(f"{path}:new").genotypes.markers.index) == ["m1", "m2"]


def test_error_cells_in_a_workbook_are_reported(tmp_path, genotypes):
    rows = [["id", "y"], ["a", 1], ["b", "#DIV/0!"], ["c", 2], ["d", 4]]
    assert "read as missing: B3" in told(read(genotypes, workbook(tmp_path / "p.xlsx", S=rows)))


def test_a_legacy_workbook_is_a_whole_study():
    """study.xls holds the fixtures' made-up values, in the format of Excel 97."""
    study = read(Path(__file__).with_name("study.xls"))
    assert calls(study) == CALLS
    assert list(study.traits["height"]) == [1.5, 2.5, 4.25, 3]
    assert list(study.genotypes.markers["chr"]) == ["1", "1", "2"]
