"""Find the markers and marker pairs behind a trait.

The names here are the public API. Each is imported when first used, so that `import qtlscan` and
`qtlscan --help` are instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qtlscan.api.jobs import check as check
    from qtlscan.api.jobs import fit as fit
    from qtlscan.api.jobs import power as power
    from qtlscan.api.jobs import read_study as read_study
    from qtlscan.api.jobs import simulate as simulate
    from qtlscan.api.regressors import LassoRegressor as LassoRegressor
    from qtlscan.api.regressors import RidgeRegressor as RidgeRegressor
    from qtlscan.api.regressors import WeightedLassoRegressor as WeightedLassoRegressor
    from qtlscan.api.result import Result as Result
    from qtlscan.api.result import load as load
    from qtlscan.errors import InputError as InputError
    from qtlscan.io.options import ReadOptions as ReadOptions
    from qtlscan.io.results.volterra import read_kernels as read_kernels
    from qtlscan.volterra.batch import VolterraFilter as VolterraFilter
    from qtlscan.volterra.systems import lnl_kernels as lnl_kernels
    from qtlscan.volterra.tracker import RecursiveVolterraFilter as RecursiveVolterraFilter

__version__ = "0.2.0"

_HOMES = {
    "InputError": "errors",
    "LassoRegressor": "api.regressors",
    "ReadOptions": "io.options",
    "RecursiveVolterraFilter": "volterra.tracker",
    "Result": "api.result",
    "RidgeRegressor": "api.regressors",
    "VolterraFilter": "volterra.batch",
    "WeightedLassoRegressor": "api.regressors",
    "check": "api.jobs",
    "fit": "api.jobs",
    "lnl_kernels": "volterra.systems",
    "load": "api.result",
    "power": "api.jobs",
    "read_kernels": "io.results.volterra",
    "read_study": "api.jobs",
    "simulate": "api.jobs",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qtlscan' has no attribute {name!r}")
    return getattr(import_module(f"qtlscan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
