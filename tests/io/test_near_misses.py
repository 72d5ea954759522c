"""Files that look like one thing and are another, and so could be misread without a word."""

import zipfile

import pandas as pd
import pytest

from qtlscan.errors import InputError
from qtlscan.io.options import ReadOptions
from qtlscan.io.study import read_for_model
from qtlscan.qtl.data.coding.record import Coding
from tests.io.helpers import HAPMAP, UNUSED, N, calls, read, refusal, told, values


def test_alleles_that_differ_only_in_case(write):
    message = refusal(write("g.csv", "id,m1,m2 / a,AA,Bb / b,Aa,bb / c,aa,BB"))
    assert "differ only in letter case" in message


def test_a_name_with_a_hash_and_a_missing_last_call_is_no_comment(write):
    study = read(write("g.csv", "marker,a,b,c / m1,A,B,A / #2,A,B, / #checked,,, / m3,B,B,A"))
    assert list(study.genotypes.markers.index) == ["m1", "#2", "m3"]
    assert calls(study)[1] == [-1, 1, N]


def test_hapmap_keeps_the_listed_alleles_over_a_commoner_third(write):
    study = read(write("g.txt", f"{HAPMAP} a b c d / m1 A/G 1 5 {UNUSED} -- -- AA AG"))
    assert calls(study) == [[N, N, -1, 0]]


def test_rqtl_columns_added_after_the_markers(write):
    top = "id,m1,m2,m3,ratio,notes / ,1,1,,, / ,0,5,,,"
    text = f"{top} / a,0,1,2,0.5,late / b,1,2,0,1.5, / c,2,0,1,1.2,"
    study = read(write("g.csv", text))
    assert calls(study) == [[-1, 0, 1], [0, 1, -1], [1, -1, 0]]
    assert study.traits.to_dict("list") == {"ratio": [0.5, 1.5, 1.2]}


def rqtl(write, heading, names):
    rows = [f"{name},{i}.5,{call}" for i, (name, call) in enumerate(zip(names, "AHB", strict=True))]
    return write("g.csv", " / ".join([f"{heading},y,m1", ",,1", *rows]))


def test_rqtl_ids_under_another_heading_are_not_replaced_by_row_numbers(write):
    study = read(rqtl(write, "mouse_id", "312"), write("p.csv", "id,w / 1,10 / 2,20 / 3,30"))
    assert values(study.traits["w"]) == [30, 10, 20]


def test_rqtl_joined_by_row_number_warns(write):
    study = read(rqtl(write, "strain", "xxy"), write("p.csv", "id,w / 1,10 / 2,20 / 3,30"))
    assert "numbered from 1" in study.warnings[0]


def test_rqtl_with_a_mistyped_id_column(write):
    assert '"mouse"' in refusal(rqtl(write, "mouse", "312"), id_column="mose")


def test_row_numbers_from_zero_are_not_joined_to_ids_from_one():
    genotypes = pd.DataFrame({"m1": [0, 1, 2, 1, 0]}, index=range(1, 6))
    assert "count from 0" in refusal(genotypes, pd.Series([1.5, 2, 3, 4, 5]))


def test_ids_that_match_in_part_win_over_row_numbers_that_match_in_full():
    genotypes = pd.DataFrame({"animal": range(101, 109), "m1": [0, 1, 2, 1] * 2})
    traits = pd.DataFrame({"animal": range(110, 102, -1), "y": [n + 0.5 for n in range(10, 2, -1)]})
    assert read(genotypes, traits).traits["y"].to_dict() == {f"10{n}": n + 0.5 for n in range(3, 9)}


def test_a_shared_heading_wins_over_row_numbers_however_few_ids_match():
    genotypes = pd.DataFrame({"animal": range(101, 109), "m1": [0, 1, 2, 1] * 2})
    traits = pd.DataFrame({"animal": range(106, 114), "y": [n + 0.5 for n in range(8)]})
    assert read(genotypes, traits).traits["y"].to_dict() == {"106": 0.5, "107": 1.5, "108": 2.5}


def test_row_numbers_that_are_the_ids_win_over_a_count_among_them():
    days = [1, 2, 3, 4, 5, 6, 6, 7]
    study = read(pd.DataFrame({"m1": [0, 1, 2, 1] * 2}), pd.DataFrame({"days": days}))
    assert values(study.traits["days"]) == days


def test_a_prediction_says_where_it_has_nothing_to_go_by(write):
    header = "FID IID PAT MAT SEX PHENOTYPE m1_0 m2_A"
    raw = write("g.raw", f"{header} / f x 0 0 1 -9 0 2 / f y 0 0 1 -9 0 NA")
    study = read_for_model(raw, Coding({"m1": ("C", "T"), "m2": ("G", "A")}))
    assert calls(study) == [[N, N], [1, N]]
    assert "names no allele at 1 marker (m1)" in study.warnings[0]
    assert study.warnings[1].endswith("for 1 individual: y.")


def test_dates_as_serial_numbers(write, genotypes):
    text = "id,Date,h,w / a,45001,1.5,45000 / b,45002,45413,9000 / c,45007,2.5,52000.5"
    study = read(genotypes, write("p.csv", text))
    assert list(study.traits) == ["h", "w"]
    (warning,) = study.warnings
    assert "line 3, column h, individual b: 45413" in warning


def test_a_trait_mostly_below_a_detection_limit_is_not_passed_over(write, genotypes):
    text = "id,h,w / a,<0.5,1 / b,<0.5,2 / c,<0.5,3 / d,9,5"
    assert '"<0.5" is not a number' in refusal(genotypes, write("p.csv", text))


@pytest.mark.parametrize("power", [-200, 200])
def test_a_trait_too_small_or_large_to_square(write, genotypes, power):
    text = f"id,h / a,1e{power} / b,2e{power} / c,4e{power}"
    assert "rescaled" in refusal(genotypes, write("p.csv", text))


def test_decimal_commas_in_one_file_leave_the_points_of_another(write, genotypes):
    phenotype = write("p.csv", "id;h / a;1,250 / b;2,500 / c;4,125")
    marker_map = write("m.csv", "marker,chr,pos / m1,1,0 / m2,1,12.5 / m3,1,20.125")
    study = read(genotypes, phenotype, map=marker_map, decimal="comma")
    assert values(study.traits["h"]) == [1.25, 2.5, 4.125]
    assert values(study.genotypes.markers["pos"]) == [0, 12.5, 20.125]
    frame = pd.Series([1.125, 2.125, 3.125], list("abc"))
    assert values(read(genotypes, frame, decimal="comma").traits["trait"]) == frame.tolist()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("marker,chr,pos_kb / m1,1,900 / m2,1,250 / m3,1,2000", "positions in kb"),
        ("marker,chr,old,new / m1,1,9,8 / m2,1,2,3 / m3,1,4,5", "none of old, new is headed"),
        ("marker,chr,pos / m1,chr1,9 / m2,01,2 / m3,2,4", "01, chr1 count as different"),
    ],
)
def test_what_a_map_leaves_unclear_is_said(write, genotypes, text, said):
    assert said in told(read(genotypes, map=write("m.csv", text)))


def test_distances_are_not_taken_for_chromosomes(write, genotypes):
    marker_map = write("m.csv", "marker,distance / m1,0 / m2,2.5 / m3,20")
    assert "no column of chromosomes" in refusal(genotypes, map=marker_map)


@pytest.mark.parametrize("option", [{"markers_in": "row"}, {"decimal": ","}, {"coding": [0, 1]}])
def test_a_mistyped_reading_option(option):
    with pytest.raises(InputError, match=next(iter(option))):
        ReadOptions(**option)


def test_an_opendocument_sheet(tmp_path):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        number = "" if kind == "string" else f' office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}"{number}>{text}</table:table-cell>'

    rows = [["id", "m1", "m2"], ["007", 0, 2], [8, 1, 0], ["c", 2, "NA"]]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="Genotypes">{body}</table:table>'
    with zipfile.ZipFile(tmp_path / "g.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    study = read(tmp_path / "g.ods")
    assert list(study.genotypes.individuals) == ["007", "8", "c"]
    assert calls(study) == [[-1, 0, 1], [1, -1, N]]


def test_minus_one_among_zeros_and_ones_may_be_a_missing_call(write):
    path = write("g.csv", "id,m1,m2,m3 / a,0,1,1 / b,1,-1,0 / c,0,0,1")
    assert "--na genotypes:-1" in told(read(path))
    assert "--na" not in told(read(path, coding="-1,0,1"))
    assert calls(read(path, na=("genotypes:-1",)))[1] == [1, N, -1]


def test_a_few_new_individuals_keep_their_names_beside_row_numbers(write):
    coding = read(write("g.csv", "id,m1,m2 / a,A,B / b,B,A")).coding
    new = read_for_model(write("new.csv", ",plot_code,m1,m2 / 1,L7,A,A / 2,L9,B,A"), coding)
    assert list(new.genotypes.individuals) == ["L7", "L9"]


def test_a_map_given_for_the_traits_does_not_turn_markers_into_individuals(write, genotypes):
    marker_map = write("m.csv", "marker,chr,pos / m1,1,0 / m2,1,7.5 / m3,2,3")
    assert "Pass it with --map" in refusal(genotypes, marker_map)


def test_clones_are_no_dart_report_and_groups_no_linkage_groups(write):
    genotypes = write("g.csv", "CloneID,m1,m2 / a,0,1 / b,1,2 / c,2,0")
    study = read(genotypes, write("p.txt", "group y / a 1.5 / b 2 / c 4"))
    assert (calls(study), values(study.traits["y"])) == ([[-1, 0, 1], [0, 1, -1]], [1.5, 2, 4])


def test_darts_heading_alone_gets_darts_codes_and_a_warning(write):
    study = read(write("g.csv", "AlleleID,a,b,c / m1,0,1,2"))
    assert calls(study) == [[-1, 1, 0]]
    assert "--coding 0,1,2" in study.warnings[0]


def test_replicates_with_names_of_their_own_are_no_long_table(write, genotypes):
    text = "id,name,y / a,p,1 / a,q,2 / b,r,3 / b,s,5 / c,t,6 / c,u,8"
    assert values(read(genotypes, write("p.csv", text)).traits["y"]) == [1.5, 4, 7]
