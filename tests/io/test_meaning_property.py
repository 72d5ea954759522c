"""What a random study means survives how it is written, or else the user is told why not."""

import numpy as np
import pytest

from qtlscan.errors import InputError
from tests.io.helpers import calls, read
from tests.io.writers import save, turned

N, PER_CHROMOSOME = 60, 5
LETTERS = ["A H B", "a h b", "B H D", "A H a", "0 1 2", "1 2 3", "-1 0 1", "AA AB BB", "BB BN NN"]
LETTERS += ["CC CL LL", "AA Aa aa", "A/A A/G G/G"]
MARKS = ["-", "NA", "", "-", "NA", ".", "?", "NN", "0", "-1", "U", "9"]
UNITS = {"cM": 1, "Mb": 1.7318461, "bp": 1731846, "M": 0.01}


def simulate(rng, cross, has_x):
    """Copies of the second allele, one marker a row, with males written as homozygotes on X."""
    switches = rng.random((2, 4, PER_CHROMOSOME, N)) < np.array([0.5, *[0.15] * 4])[:, None]
    maternal, paternal = (switches.cumsum(axis=2) % 2).reshape(2, -1, N)
    copies = maternal + {"f2": paternal, "bc": 0, "ril": maternal}[cross]
    if has_x and cross != "ril":
        on_x = maternal[-PER_CHROMOSOME:]
        copies[-PER_CHROMOSOME:] = np.where(np.arange(N) % 2, 2 * on_x, on_x)
    return copies


def written(folder, rng):
    """The files of a random study, and what they mean."""
    cross, x = rng.choice(["f2", "bc", "ril"]), rng.choice(["", "X", "chrX", "20"])
    words, mark = rng.choice(LETTERS).split(), str(rng.choice(MARKS))
    mark = "-" if mark in words else mark
    unit, heading = rng.choice(list(UNITS)), str(rng.choice(["id", "mouse", "gen", "Line", "RIL"]))
    copies = simulate(rng, cross, bool(x))
    is_lost = rng.random(copies.shape) < 0.05
    cells = np.where(is_lost, mark, np.array(words, object)[copies]).tolist()
    coded = np.where(is_lost, None, np.sign(copies) * 2 - 1 if cross == "bc" else copies - 1)

    prefix = rng.choice(["", "W"])
    ids = [f"{prefix}{number + 1}" for number in np.sort(rng.choice(N + 9, N, replace=False))]
    names = [f"m{i}" for i in range(len(cells))]
    chromosomes = np.repeat(["1", "2", "3", x or "4"], PER_CHROMOSOME).tolist()
    cm = np.tile(np.arange(PER_CHROMOSOME) * 17 + 3, 4)
    positions = (cm * UNITS[unit]).round(6).tolist()
    y = rng.normal(50, 9, N).round(2).tolist()
    table = [[heading, "days", "sex", "y"]]
    table += [[ids[i], int(rng.integers(1, N)), "fm"[i % 2], y[i]] for i in rng.permutation(N)]
    order = rng.permutation(4)
    phenotype = save(folder / "p", [[row[c] for c in order] for row in table], rng, ",", False)

    layout, genetic_map = rng.choice(["rqtl", "own map", "map file"]), None
    placed = list(zip(names, chromosomes, positions, strict=True))
    top = ["chr", str(rng.choice(["pos", "morgans" if unit == "M" else unit]))]
    rows = [[*place, *row] for place, row in zip(placed, cells, strict=True)]
    rows.insert(0, [heading, *(["", ""] if layout == "rqtl" else top), *ids])
    if layout == "map file":
        genetic_map = save(folder / "m", [["marker", *top], *placed], rng, ",", False)
        rows = [[row[0], *row[3:]] for row in rows]
    if rng.random() < 0.5:
        rows = turned(rows)
    elif layout != "rqtl":
        rows[0][0] = "marker"
    truth = {
        "ids": ids,
        "y": y,
        "calls": coded.tolist(),
        "x": [bool(x) and c == x and not (cross == "ril" and x == "20") for c in chromosomes],
        "cm": cm.tolist() if unit in ("cM", "M") else [None] * len(cm),
    }
    return (save(folder / "g", rows, rng, ",", False), phenotype, genetic_map), truth


CURES = {
    "ids": ["--id-column"],
    "y": ["--id-column"],
    "calls": ["--na", "--coding"],
    "x": ["--x-chromosome"],
    "cm": ["--map-unit"],
}


@pytest.mark.parametrize("batch", range(4))
def test_a_study_means_the_same_or_the_user_is_told(tmp_path, batch):
    n_right = 0
    for seed in range(40 * batch, 40 * batch + 40):
        (genotypes, phenotype, genetic_map), truth = written(tmp_path, np.random.default_rng(seed))
        try:
            study = read(genotypes, phenotype, map=genetic_map, traits=["y"])
        except InputError as error:
            refused = str(error)
        else:
            refused = ""
        if refused:
            assert any(cure in refused for cure in CURES["calls"]), (seed, refused)
            continue
        markers = study.genotypes.markers
        ours = {
            "ids": list(study.genotypes.individuals),
            "y": list(study.traits["y"]),
            "calls": calls(study),
            "x": list(markers["x"]),
            "cm": [None if np.isnan(cm) else round(cm, 6) for cm in markers["cm"]],
        }
        wrong = [key for key in truth if ours[key] != truth[key]]
        for key in wrong:
            assert any(cure in "".join(study.warnings) for cure in CURES[key]), (seed, key)
        n_right += not wrong
    assert n_right >= 8  # Refusing everything would not do.
