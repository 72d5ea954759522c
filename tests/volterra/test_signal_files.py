"""Signals as people have them."""

import json
import wave
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat, wavfile

from qtlscan import InputError, VolterraFilter, read_kernels
from qtlscan.io.columns import read_columns
from tests.volterra.systems import SMALL, record

U, V = np.array([0.5, -0.25, 0, -1, 0.75]), np.array([0.125, 0.5, -0.5, 0.25, 0])
BOTH = np.column_stack([U, V])


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_any_depth_has_a_full_scale_of_one(tmp_path, width):
    codes = ((BOTH + (width == 1)) * 2 ** (8 * width - 1)).astype(int).ravel().tolist()
    with wave.open(str(tmp_path / "take"), "wb") as file:
        file.setparams((2, width, 8000, 0, "NONE", ""))
        file.writeframes(
            b"".join(code.to_bytes(width, "little", signed=width > 1) for code in codes)
        )
    found = read_columns(tmp_path / "take", ["2", "1", "1,2"])
    np.testing.assert_array_equal(found.values, [V, U, U + 1j * V])
    assert found.rate == 8000


@pytest.mark.parametrize(
    ("name", "write", "names"),
    [
        ("f.wav", lambda path: wavfile.write(path, 8000, BOTH.astype("f4")), ["1", "2"]),
        ("f.npy", lambda path: np.save(path, BOTH), ["1", "2"]),
        ("f.npy", lambda path: np.save(path, BOTH.T.astype(">f4")), ["1", "2"]),
        ("f.npy", lambda path: np.save(path, np.rec.fromarrays([V, U], names="v,u")), ["u", "v"]),
        ("f.npz", lambda path: np.savez_compressed(path, v=V, u=U, rate=50), ["u", "v"]),
        ("f.mat", lambda path: savemat(path, {"u": U, "v": V[:, None], "note": "x"}), ["U", "v"]),
        ("f.mat", lambda path: savemat(path, {"u": U, "v": V}, format="4"), ["u", "v"]),
        ("f.mat", lambda path: savemat(path, {"run": {"io": BOTH}}), ["run.io:1", "run.io:2"]),
        ("f.txt", lambda path: np.savetxt(path, BOTH), ["1", "2"]),
        ("f.csv", lambda path: pd.DataFrame(BOTH).to_csv(path, index=False), ["0", "1"]),
        ("f.csv", lambda path: pd.DataFrame({"a,b": U, "b": V}).to_csv(path), ["a,b", "b"]),
    ],
)
def test_each_format_gives_the_same_signals(tmp_path, name, write, names):
    write(tmp_path / name)
    np.testing.assert_array_equal(read_columns(tmp_path / name, names).values, [U, V])


def test_a_complex_signal_alone_in_a_file_needs_no_name(tmp_path):
    z = U + 1j * V
    np.save(tmp_path / "z.npy", z)
    savemat(tmp_path / "z.mat", {"z": z, "fs": 1e6})
    pd.DataFrame({"z": z}).to_csv(tmp_path / "pandas.csv", index=False)
    (tmp_path / "matlab.csv").write_text("".join(f"{v.real}{v.imag:+}i\n" for v in z))
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_columns(path, [None]).values, [z])


def cut_wav(path):
    wavfile.write(path, 8000, np.zeros(100, "i2"))
    path.write_bytes(path.read_bytes()[:-50])


def two_in_a_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "u\n1\n")
        archive.writestr("b.csv", "u\n1\n")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (cut_wav, "cannot be read as a WAV file"),
        (two_in_a_zip, "one CSV, WAV, MAT or NPY file"),
        (lambda path: path.write_bytes(b"fLaC\0\0\0\x22" + bytes(range(256))), "CSV, WAV, MAT"),
        (lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file" + bytes(500)), "save -v7"),
        (lambda path: np.save(path, np.array([{}, {}])), "cannot be read as a NumPy file"),
        (lambda path: np.save(path, [1, np.nan, 2]), r"sample 1 \(from 0\): nan"),
        (lambda path: np.save(path, np.ones((2, 2, 2))), "no vector or matrix"),
        (lambda path: np.save(path, BOTH), "has 2 signals: 1, 2"),
    ],
)
def test_what_cannot_be_read_is_named_as_a_signal_file(tmp_path, write, message):
    write(tmp_path / "f.npy")
    with pytest.raises(InputError, match=message) as caught:
        read_columns(tmp_path / "f.npy", [None])
    assert "VCF" not in str(caught.value)


def test_records_in_pairs_of_files_make_one_filter(cli, tmp_path):
    records, files = [record(SMALL, 200 + seed, seed) for seed in range(2)], []
    for number, (x, y) in enumerate(records):
        wavfile.write(tmp_path / f"in{number}.wav", 8000, x)
        np.save(tmp_path / f"out{number}.npy", y)
        files += [tmp_path / f"in{number}.wav", "--output-file", tmp_path / f"out{number}.npy"]
    cli(
        "volterra",
        "fit",
        *files,
        "--memory",
        4,
        "--order",
        3,
        "--cv",
        3,
        "--no-plots",
        "--out",
        tmp_path / "f",
    )
    expected = VolterraFilter(4, 3, cv=3).fit(*zip(*records, strict=True)).kernels_.vector()
    np.testing.assert_allclose(read_kernels(tmp_path / "f").vector(), expected)
    assert json.loads((tmp_path / "f/model.json").read_text())["format_version"] == 1


def test_each_input_is_used_and_known_by_its_name(cli, tmp_path):
    a, b = np.random.default_rng(0).standard_normal((2, 100))
    pd.DataFrame({"a": a, "b": b, "y": a - 2 * b}).to_csv(path := tmp_path / "s.csv", index=False)
    options = ("--output", "y", "--memory", 1, "--method", "ls", "--no-plots", "--out", tmp_path)
    assert "x2 is b" in cli("volterra", "fit", path, "--input", "a", "--input", "b", *options).out
    cli(
        "volterra",
        "predict",
        tmp_path,
        path,
        "--input",
        "B",
        "--input",
        "a",
        "--out",
        tmp_path / "p.csv",
    )
    np.testing.assert_allclose(pd.read_csv(tmp_path / "p.csv")["predicted"], a - 2 * b, atol=1e-9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit s.csv --input u --output U", '"u" is given twice'),
        ("fit s.csv --input u --input u --output v", '"u" is given twice'),
        ("fit a.wav --output-file ./a.wav", "given twice"),
        ("fit s.csv --input u --output v --output w", "one --output"),
        ("fit s.csv --input u", "Name the output"),
        ("fit s.csv --input u,v --output w", "complex"),
        ("fit a.wav --output-file fast.wav", "sample rates differ"),
        ("fit a.wav --output-file short.wav", "a.wav has 50 samples, and short.wav has 49"),
        ("fit a.wav short.wav --output-file fast.wav", "one for each"),
        ("track s.csv --input u --input v --output w", "2 real inputs, and a tracker has 1"),
        ("recoverability s.csv --input u --input v --sparsity 1", "2 real inputs"),
    ],
)
def test_a_slip_in_naming_signals_is_refused(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    u, v, w = np.random.default_rng(0).standard_normal((3, 50))
    pd.DataFrame({"u": u, "v": v, "w": w}).to_csv("s.csv", index=False)
    for name, rate, signal in [("a", 8000, u), ("fast", 9000, v), ("short", 8000, v[1:])]:
        wavfile.write(f"{name}.wav", rate, signal)
    ran = cli("volterra", *words.split(), "--memory", 2)
    assert (ran.status, message in ran.err) == (2, True)
