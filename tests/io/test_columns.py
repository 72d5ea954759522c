"""Signal files."""

import re

import pytest

from qtlscan.errors import InputError
from qtlscan.io.columns import read_columns


@pytest.mark.parametrize(
    "text",
    [
        '"u","y","Ts", / 1.5,-2,4, / 3,0.25,, / 5,6,, / ',
        "Logger 7 / Rate;100 / U;Y / 1,5;-2 / 3;0,25 / 5;6",
        "t,u,y / (s),(V),mV / 0,1.5,-2 / 1,3,0.25 / 2,5,6",
        "# u y / 1.5e+00 -2.0e+00 / 3.0e+00 2.5e-01 / 5 6",
        "y,note,u / -2,start,1.5 /  / 0.25,,3 / 6,,5 / ,end,",
    ],
)
def test_named_columns(write, text):
    u, y = read_columns(write("s.csv", text), ["u", "y"]).values
    assert (list(u), list(y)) == ([1.5, 3, 5], [-2, 0.25, 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u,y / 1,2 / ,3 / 4,5", "line 3, column u: a sample is missing"),
        ("u,y / NaN,NaN / 2,3 / 4,5", "line 2, column u: a sample is missing"),
        ("u,y / 1,2 / 2,NaN", "line 3, column y: a sample is missing"),
        ("u,y / 1,2 / , / 4,5", "line 3: an empty row leaves a gap"),
        ("u,y / 1,2 / 2,over / 4,5", 'line 3, column y: "over" is not a finite number'),
        ("u,y / 1,2 / 2,3 / 4,", "unequal lengths (u has 3, y has 2 samples)"),
        ("u,yy / 1,2", 'has no column "y". Did you mean "yy"?'),
        ("u,y,y / 1,2,3", 'two columns are called "y"'),
    ],
)
def test_faults(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_columns(write("s.csv", text), ["u", "y"])


def test_a_blank_line_in_a_lone_column_is_a_gap(write):
    with pytest.raises(InputError, match="line 4: an empty row"):
        read_columns(write("s.csv", "u / 1 / 2 /  / 4"), ["u"])


def test_a_bad_first_sample_is_not_taken_for_a_header(write):
    with pytest.raises(InputError, match='line 1, column 1: "over" is not a finite number'):
        read_columns(write("s.csv", "over,2 / 3,4 / 5,6"), ["1", "2"])


def test_the_real_signals(real_data):
    silverbox = read_columns(real_data / "silverbox/SNLS80mV.csv", ["V1", "V2"]).values
    tanks = read_columns(real_data / "tanks/dataBenchmark.csv", ["uEst", "yEst"]).values
    assert [len(signal) for signal in silverbox + tanks] == [131_072, 131_072, 1024, 1024]
    assert (silverbox[1][-1], tanks[1][0]) == (-0.0072247, 5.205)
