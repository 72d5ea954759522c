"""Random studies in every format and dialect, whole and damaged."""

import contextlib
import gzip

import numpy as np
import pytest

from qtlscan.errors import InputError
from qtlscan.io.study import read_for_model
from tests.io.helpers import calls, read
from tests.io.writers import WRITERS, random_study

ROUNDS = 25
JUNK = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#,-./09:;AX[{|\xff'),
    *(b"", b"\n\n", b"1e999", b"9" * 400, b"NA", b"id", b"-9", b"chr", b"sex", b"FID"),
]


def written(writer, seed, tmp_path):
    rng = np.random.default_rng(seed)
    (folder := tmp_path / str(seed)).mkdir()
    truth = random_study(rng)
    return truth, writer(folder, truth, rng), rng


@pytest.mark.parametrize("writer", WRITERS)
def test_a_study_reads_back_the_same(writer, tmp_path):
    for seed in range(ROUNDS):
        truth, (genotypes, phenotype, genetic_map), _ = written(writer, seed, tmp_path)
        study = read(genotypes, phenotype, map=genetic_map)
        expected = np.array([-1, 0, 1, None])[truth.classes].tolist()
        markers = study.genotypes.markers
        assert list(study.genotypes.individuals) == truth.ids, seed
        assert list(markers.index) == truth.markers, seed
        assert list(zip(markers["chr"].astype(int), markers["pos"], strict=True)) == truth.places, (
            seed
        )
        assert calls(study) == expected, seed
        assert study.traits.T.to_numpy().tolist() == [truth.trait], seed
        backwards = study.coding.subset(truth.markers[::-1])
        assert calls(read_for_model(genotypes, backwards)) == expected[::-1], seed


def damaged(data, rng):
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.7:
        data = gzip.decompress(data)
    for _ in range(rng.integers(1, 4)):
        start = int(len(data) * rng.random() ** 2)  # headers come first, and matter most
        end = start + int(rng.choice([0, 1, 1, 5, 40, len(data)]))
        filling = data[start:end] * 2 if rng.random() < 0.2 else JUNK[rng.integers(len(JUNK))]
        data = data[:start] + filling + data[end:]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("writer", WRITERS)
def test_a_damaged_file_gives_a_result_or_an_input_error(writer, tmp_path):
    refused = 0
    for seed in range(ROUNDS // 2):
        _, (genotypes, phenotype, genetic_map), rng = written(writer, seed, tmp_path)
        coding = read(genotypes, phenotype, map=genetic_map).coding
        for victim in rng.choice(sorted(genotypes.parent.iterdir()), 5):
            whole = victim.read_bytes()
            victim.write_bytes(damaged(whole, rng))
            try:
                study = read(genotypes, phenotype, map=genetic_map)
                assert study.genotypes.calls.shape == (
                    len(study.genotypes.markers),
                    len(study.traits),
                )
            except InputError:
                refused += 1
            if victim not in (phenotype, genetic_map):  # a prediction reads neither
                with contextlib.suppress(InputError):
                    read_for_model(genotypes, coding)
            victim.write_bytes(whole)
    assert refused
