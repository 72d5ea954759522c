"""A random study, and a writer of it for each format, written from the formats' descriptions."""

import gzip
import json
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl

from tests.io.helpers import HAPMAP, UNUSED


@dataclass
class Truth:
    ids: list
    markers: list
    places: list
    alleles: list
    """The earlier letter is -1. The later one is +1, and also the rarer."""
    classes: np.ndarray
    """One marker a row: 0, 1 or 2 copies of the later letter, or 3 for a missing call."""
    trait: list


def random_study(rng):
    n, n_markers = rng.integers(12, 30), rng.integers(2, 12)
    style = rng.choice(["{}", "0{}", "SM{}", "{}-16", "Bü{}", "{}E1"])
    classes = rng.choice(4, (n_markers, n), p=[0.6, 0.15, 0.15, 0.1])
    classes[:, : n // 2 + 1] = 0
    classes[:, -3:] = [0, 1, 2]
    chromosomes = np.sort(rng.integers(1, 12, n_markers))
    positions = np.sort(rng.choice(900, n_markers, replace=False)) + 1
    return Truth(
        ids=[style.format(i) for i in rng.permutation(n) + 1],
        markers=[f"{rng.choice(['rs', 'D1Mit', 'c1.'])}{i}" for i in range(n_markers)],
        places=list(zip(chromosomes.tolist(), positions.tolist(), strict=True)),
        alleles=[sorted(rng.choice(list("ACGT"), 2, replace=False)) for _ in range(n_markers)],
        classes=classes,
        trait=rng.normal(50, 20, n).round(2).tolist(),
    )


def save(path, rows, rng, separator=None, dress=True):
    """Write a table in a random dialect. Without `dress`, only its bytes vary."""
    if dress and separator is None and rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
        return path
    has_blanks = any(cell == "" for row in rows for cell in row)
    separator = separator or str(rng.choice([",", ";", "\t", "," if has_blanks else "  "]))
    comma, quote, pad, trail = (dress and rng.random() < 0.3 for _ in range(4))

    def word(cell):
        text = str(cell)
        text = (
            text.replace(".", ",")
            if isinstance(cell, float) and comma and separator == ";"
            else text
        )
        text = f'"{text}"' if quote else text
        return f" {text} " if pad else text

    lines = [separator.join(map(word, row)) + separator * trail for row in rows]
    if dress:
        lines.insert(rng.integers(len(lines)), "")
        lines.insert(0, str(rng.choice(["", "# exported, today", "Trial"])))
    text = str(rng.choice(["\n", "\r\n", "\r"])).join([*lines, ""])
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path.write_bytes(gzip.compress(data) if rng.random() < 0.2 else data)
    return path


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def spelled(truth, words):
    """Each marker's calls. In the `words`, l and h stand for its two alleles."""
    return [
        [words[kind].replace("l", low).replace("h", high) for kind in row]
        for row, (low, high) in zip(truth.classes, truth.alleles, strict=True)
    ]


def by_marker(truth, words):
    return zip(truth.markers, truth.places, truth.alleles, spelled(truth, words), strict=True)


def trait_rows(truth, rng, id_heading="id"):
    return [
        [id_heading, "y"],
        *([truth.ids[i], truth.trait[i]] for i in rng.permutation(len(truth.ids))),
    ]


def map_rows(truth):
    return [
        ["marker", "chr", "pos"],
        *([m, *at] for m, at in zip(truth.markers, truth.places, strict=True)),
    ]


def plain(folder, truth, rng):
    words = rng.choice(
        ["0 1 2 NA", "-1 0 1 .", "1 2 3 ?", "A H B -", "AA AB BB NN", "l/l h/l h/h --"]
    )
    rows = [[name, *row] for name, _, _, row in by_marker(truth, words.split())]
    rows = [["id", *truth.ids], *(rows[i] for i in rng.permutation(len(rows)))]
    genotypes = save(folder / "g", turned(rows) if rng.random() < 0.5 else rows, rng)
    return (
        genotypes,
        save(folder / "p", trait_rows(truth, rng), rng),
        save(folder / "m", map_rows(truth), rng),
    )


def rqtl(folder, truth, rng):
    is_split, is_rotated = rng.random(2) < 0.5
    rows = [["id", "", "", *truth.ids]] + ([] if is_split else [["y", "", "", *truth.trait]])
    rows += [[name, *place, *row] for name, place, _, row in by_marker(truth, "AHB-")]
    genotypes = save(folder / "g", rows if is_rotated else turned(rows), rng)
    traits = [row[::-1] for row in trait_rows(truth, rng)]
    return (
        genotypes,
        save(folder / "p", turned(traits) if is_rotated else traits, rng) if is_split else None,
        None,
    )


def rqtl2(folder, truth, rng):
    rows = [["id", *truth.ids]] + [
        [m, *row] for m, _, _, row in by_marker(truth, ["SS", "SB", "BB", "-"])
    ]
    tables = {"geno": turned(rows), "pheno": trait_rows(truth, rng), "gmap": map_rows(truth)}
    entries = {key: save(folder / key, table, rng, ",").name for key, table in tables.items()}
    entries |= {"crosstype": "f2", "genotypes": {"SS": 1, "SB": 2, "BB": 3}}
    as_yaml = "".join(f"{key}: {value}\n" for key, value in entries.items())
    (control := folder / "c.yaml").write_text(
        as_yaml if rng.random() < 0.5 else json.dumps(entries)
    )
    if rng.random() < 0.5:
        return control, None, None
    with zipfile.ZipFile(folder / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in (*tables, control.name):
            archive.write(folder / name, f"cross/{name}")
            (folder / name).unlink()
    return folder / "zip", None, None


def pedigree(truth):
    return [["f", name, 0, 0, 1, y] for name, y in zip(truth.ids, truth.trait, strict=True)]


def bed(folder, truth, rng):
    variants = [[c, m, 0, p, high, low] for m, (c, p), (low, high), _ in by_marker(truth, "....")]
    save(folder / "s.bim", variants, rng, "\t", dress=False)
    save(folder / "s.fam", pedigree(truth), rng, " ", dress=False)
    two_bits = np.array([[1, 1], [0, 1], [0, 0], [1, 0]], np.uint8)[truth.classes]
    packed = np.packbits(two_bits.reshape(len(two_bits), -1), axis=1, bitorder="little")
    (folder / "s.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    return folder / "s.bed", None, None


def ped(folder, truth, rng):
    save(folder / "s.map", [[c, m, 0, p] for m, c, p in map_rows(truth)[1:]], rng, " ", dress=False)
    calls = turned(spelled(truth, ["l l", "h l", "h h", "0 0"]))
    rows = [own + row for own, row in zip(pedigree(truth), calls, strict=True)]
    return save(folder / "s.ped", rows, rng, str(rng.choice([" ", "\t"])), dress=False), None, None


def raw(folder, truth, rng):
    header = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
    header += [f"{m}_{high}" for m, (_, high) in zip(truth.markers, truth.alleles, strict=True)]
    calls = turned(spelled(truth, ["0", "1", "2", "NA"]))
    rows = [own + row for own, row in zip(pedigree(truth), calls, strict=True)]
    return save(folder / "g", [header, *rows], rng), None, save(folder / "m", map_rows(truth), rng)


def hapmap(folder, truth, rng):
    rows = [
        [name, "/".join(alleles), *place, *UNUSED.split(), *row]
        for name, place, alleles, row in by_marker(truth, ["ll", "lh", "hh", "NN"])
    ]
    genotypes = save(folder / "g", [HAPMAP.split() + truth.ids, *rows], rng)
    return genotypes, save(folder / "p", trait_rows(truth, rng, "<Trait>"), rng), None


def vcf(folder, truth, rng):
    field, *words = rng.choice(
        ["GT 0/0 1|0 1/1 ./.", "GT:DP 0/0:7 0/1:9 1/1 .", "DS 0 1.0 2 ."]
    ).split()
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *truth.ids]
    rows = [
        [*at, m, *two, ".", ".", ".", field, *row] for m, at, two, row in by_marker(truth, words)
    ]
    genotypes = save(
        folder / "g", [["##fileformat=VCFv4.3"], header, *rows], rng, "\t", dress=False
    )
    return genotypes, save(folder / "p", trait_rows(truth, rng), rng), None


WRITERS = [plain, rqtl, rqtl2, bed, ped, raw, hapmap, vcf]
