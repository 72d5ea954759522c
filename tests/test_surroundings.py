"""What a run meets outside its input: a home, a terminal, a scheduler, and an earlier run."""

import os
import signal
import subprocess
import sys
import time
import zipfile

import openpyxl
import pytest

from qtlscan import InputError, fit, read_study
from qtlscan.core.parallel import allowed_cores
from qtlscan.io.results.checkpoint import Checkpoint
from qtlscan.io.results.whole import whole_file, whole_folder
from tests.fit.crosses import small_cross

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals or limits")
KERNEL = """
from qtlscan.core.arrays import compiled

@compiled
def twice(x):
    return 2 * x

print(twice(21), sum(twice.stats.cache_hits.values()))
"""


def python(*args, **environment):
    own = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **environment}
    return subprocess.run([sys.executable, *map(str, args)], capture_output=True, env=own)


def test_a_damaged_compile_cache_is_written_anew(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(script, **cache).stdout.split() == [b"42", b"0"]
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert [python(script, **cache).stdout.split()[1] for _ in range(2)] == [b"0", b"1"]


def test_code_is_compiled_where_no_cache_can_be_written(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "__pycache__").touch()  # A file in the way stops even root.
    nowhere = str(script / "folder")
    ran = python(script, NUMBA_CACHE_DIR=nowhere, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert ran.stdout.split() == [b"42", b"0"]
    assert b"NUMBA_CACHE_DIR" in ran.stderr or sys.platform == "win32"


def test_a_name_that_the_outputs_code_page_lacks(tmp_path):
    (path := tmp_path / "g.csv").write_text("id,Δ1\na,A\nb,B\n", encoding="utf-8")
    ran = python("-m", "qtlscan", "check", path, "--each-marker", PYTHONIOENCODING="cp1252")
    assert (ran.returncode, rb"\u03941" in ran.stdout) == (0, True)


def test_a_batch_jobs_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allowed_cores() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "100000")
    assert allowed_cores() <= os.cpu_count()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_address_space_counts_as_the_machines_memory():
    code = (
        "import resource, numpy; from qtlscan.core.limits import machine_memory as free;"
        "mapped = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize();"
        "resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**8,) * 2); print(free())"
    )
    assert 0.9e8 < float(python("-c", code).stdout) <= 1e8


@posix
def test_sigterm_ends_a_run_as_ctrl_c_does(tmp_path):
    os.mkfifo(pipe := tmp_path / "g.csv")
    command = [sys.executable, "-m", "qtlscan", "check", pipe]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process, pipe.open("w"):
        time.sleep(0.1)  # It has opened the pipe, and now waits to read.
        process.send_signal(signal.SIGTERM)
        assert (process.wait(60), process.stderr.read().strip()) == (1, b"Interrupted.")


@posix
def test_a_killed_runs_leftovers_go_and_a_living_runs_stay(tmp_path):
    (tmp_path / ".qtlscan-writing-dead").mkdir()
    (tmp_path / ".qtlscan-writing-dead" / "effects.csv").touch()
    with whole_folder(tmp_path) as living:
        (living / "a").write_text("kept")
        with whole_file(tmp_path / "b") as path:
            path.touch()
    assert (tmp_path / "a").read_text() == "kept"
    assert not list(tmp_path.glob(".qtlscan-writing-*"))


@pytest.mark.filterwarnings("ignore:The calls at")
@pytest.mark.parametrize(
    ("sheet", "changes", "words"),
    [("2023", {}, "2022, and now 2023"), ("2022", {"x_chromosome": "2"}, "data as they were read")],
)
def test_a_run_is_not_resumed_on_other_data(tmp_path, monkeypatch, sheet, changes, words):
    genotypes, traits, places = small_cross(traits=2)
    book = openpyxl.Workbook()
    for year in 2022, 2023:
        rows = book.create_sheet(str(year))
        for row in [["id", *traits], *(traits + year).itertuples()]:
            rows.append(row)
    book.save(path := tmp_path / "book.xlsx")
    options = {"map": places, "order": 1, "cv": 3, "permutations": 0, "out": tmp_path / "out"}
    monkeypatch.setattr(Checkpoint, "clear", lambda _: None)
    result = fit(genotypes, f"{path}:2022", no_plots=True, **options)
    assert f"{path}:2022" in result.summary["inputs"]
    with pytest.raises(InputError, match=words):
        fit(genotypes, f"{path}:{sheet}", resume=True, **options, **changes)


@pytest.mark.parametrize(("rows", "columns"), [(1_000_000, 200), (3, 1)])
def test_a_far_cell_of_an_opendocument_sheet_is_refused(tmp_path, rows, columns):
    def row(*words, repeated=1):
        cells = (
            f'<table:table-cell office:value-type="string"><text:p>{w}</text:p></table:table-cell>'
            if isinstance(w, str)
            else f'<table:table-cell table:number-columns-repeated="{w}"/>'
            for w in words
        )
        tag = f'<table:table-row table:number-rows-repeated="{repeated}">'
        return f"{tag}{''.join(cells)}</table:table-row>"

    last = row("b", "B") if columns == 1 else row(columns, "note")
    padding = row(1024, repeated=1_000_000)  # LibreOffice ends a sheet so, at no cost.
    body = row("id", "m1") + row("a", "A") + row(2, repeated=rows) + last + padding
    sheet = f'<table:table table:name="Genotypes">{body}</table:table>'
    with zipfile.ZipFile(path := tmp_path / "g.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    if columns == 1:
        assert read_study(path).genotypes.calls.tolist() == [[-1, 1]]
    else:
        with pytest.raises(InputError, match="1,000,003 rows and 201 columns"):
            read_study(path)
