"""The rules on imports, which pyproject.toml states."""

import subprocess
import sys
from pathlib import Path

from importlinter.cli import lint_imports

ROOT = Path(__file__).parents[1]


def test_imports_run_one_way():
    assert lint_imports(str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_the_help_loads_no_heavy_library():
    script = "import sys, qtlscan.cli; print(*{'numpy', 'pandas', 'numba'} & set(sys.modules))"
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True)
    assert ran.stdout.split() == []
