"""The options of an analysis: all that decides its result, apart from the data."""

from dataclasses import asdict, dataclass
from math import inf
from numbers import Integral, Real
from typing import Any, Literal, TypeGuard, get_args

from qtlscan.core.settings import Method, Settings
from qtlscan.errors import InputError
from qtlscan.qtl.designs.recipe import Cross, GenotypeModel, Missing

Family = Literal["auto", "gaussian", "binomial"]

MAX_ORDER = 32
"""Far beyond what any data could support. It keeps the counting of terms quick."""


@dataclass(frozen=True)
class Options:
    """They mirror those of `qtlscan fit`. What is None is tuned, or for a filter, off."""

    method: Method = "wlasso"
    order: int = 2
    cv: int | Literal["loo"] = 10
    lam: float | None = None
    delta: float | None = None
    pair_penalty: float | Literal["auto"] = "auto"
    seed: int = 0
    permutations: int | None = None
    """The null draws behind the findings. None is scaled to the data, and 0 skips them."""
    alpha: float = 0.05
    chromosomes: tuple[str, ...] = ()
    maf: float | None = None
    ld_prune: float | None = None
    ld_window: int = 50
    family: Family = "auto"
    model: GenotypeModel = "additive"
    dominance: bool = False
    missing: Missing = "zero"
    cross: Cross | None = None
    pcs: int = 0
    kinship: Literal["auto", "matrix"] | None = None
    """From the markers, or the matrix that the study was read with."""

    def __post_init__(self) -> None:
        lam, delta, c, maf, r2 = self.lam, self.delta, self.pair_penalty, self.maf, self.ld_prune
        rules = {
            "method": (self.method in get_args(Method), "wlasso, lasso or ridge"),
            "order": (_whole(self.order, 1, MAX_ORDER), f"a whole number from 1 to {MAX_ORDER}"),
            "cv": (self.cv == "loo" or _whole(self.cv, 2), "a number of folds from 2, or loo"),
            "lam": (lam is None or (_real(lam) and 0 < lam < inf), "a number above 0"),
            "delta": (delta is None or (_real(delta) and 0 <= delta < inf), "a number from 0"),
            "pair_penalty": (
                c in ("auto", inf) or (_real(c) and 1e-3 <= c <= 1e3),
                "auto, a number from 0.001 to 1000, or inf for main effects alone",
            ),
            "seed": (_whole(self.seed, 0), "a whole number from 0"),
            "permutations": (
                self.permutations is None
                or _whole(self.permutations, 0, 0)
                or _whole(self.permutations, 10, 100_000),
                "a number of null draws from 10 to 100000, or 0 to skip the findings",
            ),
            "alpha": (_real(self.alpha) and 0 < self.alpha < 1, "a level between 0 and 1, as 0.05"),
            "maf": (maf is None or (_real(maf) and 0 <= maf <= 0.5), "a frequency from 0 to 0.5"),
            "ld_prune": (r2 is None or (_real(r2) and 0 < r2 < 1), "an r2 between 0 and 1"),
            "ld_window": (_whole(self.ld_window, 1), "a number of markers from 1"),
            "family": (self.family in get_args(Family), "auto, gaussian or binomial"),
            "model": (self.model in get_args(GenotypeModel), "additive, dominant or recessive"),
            "dominance": (self.dominance in (False, True), "True or False"),
            "missing": (self.missing in get_args(Missing), "zero, mean or flanking"),
            "cross": (self.cross in (None, *get_args(Cross)), "backcross, dh, ril, ril-sib or f2"),
            "pcs": (_whole(self.pcs, 0), "a number of components from 0"),
        }
        problems = [
            f"{flag(name)} is {getattr(self, name)!r}. Give {wanted}."
            for name, (holds, wanted) in rules.items()
            if not holds
        ]
        if self.method == "ridge" and lam is not None:
            problems.append("--lambda has no part in ridge, whose penalty is --delta.")
        if self.method == "lasso" and delta is not None:
            problems.append("--delta has no part in the Lasso, whose penalty is --lambda.")
        if problems := problems or self._clashes():
            raise InputError("\n".join(problems))

    def _clashes(self) -> list[str]:
        has_pairs = self.order > 1 and self.pair_penalty != inf
        clashes = {
            f"--dominance adds to the additive code, and so already covers --model {self.model}. "
            "Pass one of the two.": self.dominance and self.model != "additive",
            "Ridge cannot leave out the product of a marker with its own dominance. With "
            "--dominance, pass --order 1 or another --method.": (
                self.dominance and self.method == "ridge" and has_pairs
            ),
            "--cross has a part only in --missing flanking. Pass both, or neither.": (
                self.cross is not None and self.missing != "flanking"
            ),
        }
        return [text for text, applies in clashes.items() if applies]

    @property
    def settings(self) -> Settings:
        pair_penalty = None if self.pair_penalty == "auto" else float(self.pair_penalty)
        return Settings(self.method, self.lam, self.delta, pair_penalty)

    def n_folds(self, n_individuals: int) -> int:
        return n_individuals if self.cv == "loo" else self.cv

    def to_json(self) -> dict[str, Any]:
        record = {("lambda" if key == "lam" else key): value for key, value in asdict(self).items()}
        return record | {"pair_penalty": "inf"} if self.pair_penalty == inf else record


def flag(name: str) -> str:
    """The command line's spelling of an option."""
    return "--lambda" if name == "lam" else f"--{name.replace('_', '-')}"


def _real(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def _whole(value: object, least: int, most: float = inf) -> bool:
    return isinstance(value, Integral) and least <= int(value) <= most
