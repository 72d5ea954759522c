"""What an estimate gives."""

from dataclasses import dataclass
from math import inf

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.curve import Curve
from qtlscan.core.design import Design
from qtlscan.core.ridge.solvers import DenseRidge
from qtlscan.core.terms import Terms, sum_of_terms


@dataclass(frozen=True)
class Estimate:
    """A fitted model, and the cross-validation that chose it."""

    terms: Terms
    effects: Floats
    twins: tuple[Terms, ...]
    """For each term, the others that have its column, up to sign."""
    fixed_effects: Floats
    pair_penalty: float
    lam: float | None
    delta: float | None
    converged: bool
    dense: DenseRidge | None = None
    """The whole of a ridge fit, when `terms` holds only its largest."""
    curves: tuple[Curve, ...] = ()
    polygenic: Floats | None = None
    """With correlated errors: the random effect of new rows is `K(new, training) @ polygenic`."""

    @property
    def intercept(self) -> float:
        return float(self.fixed_effects[0])

    @property
    def curve(self) -> Curve | None:
        """That of the chosen pair penalty."""
        return next((c for c in self.curves if c.pair_penalty == self.pair_penalty), None)

    @property
    def cv_error(self) -> float | None:
        return float(self.curve.error.min()) if self.curve else None

    @property
    def cv_se(self) -> float | None:
        return float(self.curve.se[self.curve.best]) if self.curve else None

    @property
    def cv_auc(self) -> float | None:
        if self.curve and self.curve.auc is not None:
            return float(self.curve.auc[self.curve.best])
        return None

    @property
    def additive_cv_error(self) -> float | None:
        return next((float(c.error.min()) for c in self.curves if c.pair_penalty == inf), None)

    @property
    def past_minimum(self) -> bool:
        """False if the error was still falling where the grid ended, unless a fold cut it short."""
        curve = self.curve
        return not curve or len(curve.grid) == 1 or curve.has_levelled() or not curve.converged

    def fitted(self, design: Design) -> Floats:
        """The intercept plus the terms, on the rows of the design that was fitted."""
        if self.dense:
            return self.intercept + self.dense.fitted()
        return self.intercept + design.sum_of_terms(self.terms, self.effects)

    def predict(self, inputs: Inputs) -> Floats:
        """The same for new inputs, laid out like the design's."""
        if self.dense:
            return self.intercept + self.dense.predict(inputs)
        return self.intercept + sum_of_terms(inputs, self.terms, self.effects)
