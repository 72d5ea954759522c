import os
from dataclasses import dataclass
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets that QTLSCAN_DATA names."""
    folder = os.environ.get("QTLSCAN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("QTLSCAN_DATA does not name the folder of public data sets")
    return Path(folder).resolve()


@dataclass(frozen=True)
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `qtlscan ARGS` in this process."""
    from qtlscan.cli import main

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None
