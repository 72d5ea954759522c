import signal
import subprocess
import sys
import time

import pytest

from qtlscan.pipeline import run as pipeline
from tests.fit.crosses import contents, small_cross, write_cross

OPTIONS = ["--cv", 3, "--permutations", 64, "--threads", 1, "--no-plots"]


@pytest.fixture
def fitted(monkeypatch):
    """The traits that get fitted. The first attempt at t3 runs out of memory."""
    traits, fit_trait = [], pipeline.fit_trait

    def failing_once(study, options, trait, *rest):
        traits.append(trait)
        if traits == ["t1", "t2", "t3"]:
            raise MemoryError
        return fit_trait(study, options, trait, *rest)

    monkeypatch.setattr(pipeline, "fit_trait", failing_once)
    return traits


@pytest.mark.parametrize(
    ("markers", "method"),
    [(12, []), (150, ["--method", "ridge", "--pair-penalty", 1])],
    ids=["wlasso", "dense ridge"],
)
def test_a_resumed_run_equals_an_unbroken_one(cli, tmp_path, fitted, markers, method):
    genotypes, traits, marker_map = small_cross(traits=3, markers=markers, missing=0.1)
    fit = ["fit", *write_cross(tmp_path, genotypes, traits, marker_map), *OPTIONS, *method]
    broken = cli(*fit, "--out", tmp_path / "a")
    assert (broken.status, "Kept 2 of 3 traits" in broken.err) == (1, True)
    assert cli(*fit, "--out", tmp_path / "a", "--resume").status == 0
    assert fitted == ["t1", "t2", "t3", "t3"]
    cli(*fit, "--out", tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.usefixtures("fitted")
def test_resume_refuses_other_options_or_inputs(cli, tmp_path):
    fit = ["fit", *write_cross(tmp_path, *small_cross(traits=3)), *OPTIONS, "--out", tmp_path / "a"]
    cli(*fit)
    ran = cli(*fit, "--resume", "--seed", 1)
    assert (ran.status, "differs in --seed." in ran.err) == (2, True)
    write_cross(tmp_path, *small_cross(1, traits=3))
    ran = cli(*fit, "--resume")
    assert (ran.status, "differs in the input files." in ran.err) == (2, True)


def test_ctrl_c_stops_the_run_and_keeps_finished_traits(tmp_path):
    files, out = write_cross(tmp_path, *small_cross(markers=100, traits=400)), tmp_path / "out"
    with subprocess.Popen(
        [sys.executable, "-m", "qtlscan", "fit", *files, "--threads", "2", "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        # A shell makes background jobs ignore the signal, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            while len(list(out.glob(".qtlscan-unfinished/*.json"))) < 2 and run.poll() is None:
                time.sleep(0.02)
            run.send_signal(signal.SIGINT)
            err = run.communicate(timeout=30)[1]
        finally:
            run.kill()
    assert run.returncode == 1
    assert err.endswith("To go on, add --resume.\nInterrupted.\n")
    assert 2 <= len(list(out.glob(".qtlscan-unfinished/*.json"))) < 400
    assert not (out / "effects.csv").exists()
