"""What is asked of an estimate."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from qtlscan.common.watcher import Progress as Progress

Method = Literal["wlasso", "lasso", "ridge"]

PAIR_PENALTIES = (inf, 5.0, 2.5, 1.5, 1.0)
"""From main effects alone to the paper's model, in which all terms are alike."""


@dataclass(frozen=True)
class Settings:
    """The estimator, and those of its parameters that are fixed. None is tuned."""

    method: Method = "wlasso"
    lam: float | None = None
    delta: float | None = None
    pair_penalty: float | None = None

    def needs_tuning(self, order: int) -> bool:
        return (
            (self.lam is None and self.method != "ridge")
            or (self.delta is None and self.method != "lasso")
            or (self.pair_penalty is None and order > 1)
        )

    def pair_penalties(self, order: int) -> tuple[float, ...]:
        """Those to choose from."""
        if order == 1:
            return (inf,)
        return PAIR_PENALTIES if self.pair_penalty is None else (float(self.pair_penalty),)

    def pair_penalties_to_try(self, order: int) -> tuple[float, ...]:
        """Main effects alone are in every cross-validation, to show whether the rest helped."""
        choices = self.pair_penalties(order)
        return (inf, *choices) if self.needs_tuning(order) and inf not in choices else choices
