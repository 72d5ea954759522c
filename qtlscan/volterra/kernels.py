"""The coefficients of a Volterra filter, and its output."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qtlscan.common.arguments import check_arguments
from qtlscan.common.keywords import warn_of
from qtlscan.common.options import whole
from qtlscan.common.text import counted
from qtlscan.core.arrays import Floats, Inputs
from qtlscan.core.compress import chunks
from qtlscan.core.terms import NONE, Terms, orders, ranking
from qtlscan.errors import InputError
from qtlscan.volterra.continuation import continued
from qtlscan.volterra.free_run import Bounds, run_freely
from qtlscan.volterra.records import Record, as_inputs, check_kind
from qtlscan.volterra.signals import as_signal, check_magnitude, check_same_length
from qtlscan.volterra.structure import Structure


@dataclass(frozen=True, eq=False)
class Kernels:
    """y(n) = constant + the sum of each coefficient times the product of its term's factors."""

    structure: Structure
    constant: float | complex
    terms: Terms
    """The factors of each non-zero coefficient, ascending and padded with -1; lowest order first.
    With one real input and no feedback, a factor's number is its lag."""
    coefficients: Inputs
    bounds: Bounds | None = None
    """Those of a filter with feedback."""
    input_names: tuple[str, ...] = ()

    @classmethod
    def _of(
        cls,
        structure: Structure,
        constant: complex,
        terms: Terms,
        coefficients: Inputs,
        bounds: Bounds | None = None,
    ) -> Self:
        """From distinct terms in any order, with or without zeros among their coefficients."""
        kept = np.flatnonzero(coefficients)
        kept = kept[ranking(terms[kept])]
        constant = complex(constant) if structure.is_complex else float(constant.real)
        return cls(structure, constant, terms[kept], coefficients[kept], bounds)

    @property
    def memory(self) -> int:
        return self.structure.memory

    @property
    def order(self) -> int:
        return self.structure.order

    def lags(self) -> list[list[int]]:
        """The lags of each term's factors. An input's count from the delay.

        Returns
        -------
        list of list of int
            In the order of `coefficients`.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.lags()
        [[0], [1], [0, 0], [0, 1], [1, 1]]
        """
        factors = self.structure.factors
        return [[factors[i].lag for i in term if i != NONE] for term in self.terms.tolist()]

    def table(self) -> pd.DataFrame:
        """The constant, and then each non-zero term.

        Returns
        -------
        DataFrame
            `order`, `lags` and `coefficient`. Where lags alone do not say what a term is, `term`
            spells it out, as in `x[n-2] y[n-1]^2`.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.table()["lags"].tolist()
        ['', '0', '1', '0 0', '0 1', '1 1']
        """
        table = pd.DataFrame(
            {
                "order": [0, *orders(self.terms)],
                "lags": ["", *(" ".join(map(str, lags)) for lags in self.lags())],
                "coefficient": [self.constant, *self.coefficients],
            }
        )
        if not self.structure.is_plain:
            table.insert(2, "term", ["", *map(self.structure.name, self.terms)])
        return table

    def vector(self) -> Inputs:
        """The paper's h: all M coefficients, zeros included.

        Returns
        -------
        ndarray
            By order, and then in dictionary order of the lags.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.vector().tolist()
        [0.0, 1.0, 0.5, 2.0, 2.0, 0.5]
        """
        known = dict(zip(map(bytes, self.terms), self.coefficients, strict=True))
        terms = self.structure.terms()
        return np.array([self.constant, *(known.get(bytes(term), 0.0) for term in terms)])

    def symmetric(self, order: int) -> Inputs:
        """The kernel h_p(k1, ..., kp): each coefficient shared among the orderings of its lags.

        It holds the products of the first input's own samples, and no other terms.

        Parameters
        ----------
        order : int
            p, from 1 to the filter's order.

        Returns
        -------
        ndarray
            With p axes, each as long as the memory.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.symmetric(2).tolist()
        [[2.0, 1.0], [1.0, 0.5]]
        """
        check_arguments(order=(order, whole(1, self.order)))
        kernel: Inputs = np.zeros((self.memory,) * order, self.structure.dtype)
        chosen = (orders(self.terms) == order) & (self.terms < self.memory).all(axis=1)
        for term, coefficient in zip(self.terms[chosen], self.coefficients[chosen], strict=True):
            places = set(permutations(term[:order].tolist()))
            kernel[tuple(zip(*places, strict=True))] = coefficient / len(places)
        return kernel

    def predict(
        self, x: ArrayLike, *, initial: ArrayLike | None = None, measured: ArrayLike | None = None
    ) -> Inputs:
        """The output for an input, which is taken as zero outside its record.

        An oversampled complex input is instead continued by linear prediction.
        A filter with feedback runs freely, on its own past outputs. If it diverges, it is run again
        within the range of the fitted outputs, with a warning.

        Parameters
        ----------
        x : array_like
            The input, one sample a row and one input a column.
        initial : array_like, optional
            The first few measured outputs, from which a free run starts. They are returned as
            they are. Without them it starts at rest.
        measured : array_like, optional
            The whole measured output, to predict each sample one step ahead.

        Returns
        -------
        ndarray
            One value for each sample.

        Examples
        --------
        >>> kernels = qtlscan.lnl_kernels(before=[1, 0.5], polynomial=[0, 1, 2])
        >>> kernels.predict([1, 0]).tolist()
        [3.0, 1.0]
        """
        inputs = as_inputs(x, self.order, self.input_names)
        predicted, warnings = self._predict(inputs, initial, measured)
        warn_of(warnings, self.predict)
        return predicted

    def _predict(
        self, x: Inputs, initial: ArrayLike | None = None, measured: ArrayLike | None = None
    ) -> tuple[Inputs, list[str]]:
        """The output for inputs in rows, and a warning if it diverges."""
        structure, n_samples = self.structure, x.shape[1]
        check_kind(x, structure.n_inputs, structure.is_complex, "the filter")
        if measured is not None:
            if initial is not None:
                raise InputError("Give initial for a free run, or measured for one step ahead.")
            y = as_signal(measured, "measured output", structure.is_complex)
            check_same_length(x[0], y)
            check_magnitude(y, "measured output", self.order)
            return self._one_step(x, y), []
        start = as_signal(
            () if initial is None else initial, "initial output", structure.is_complex
        )
        if len(start) > n_samples:
            raise InputError(
                f"initial has {counted(len(start), 'output')}, and the input only {n_samples:,}."
            )
        if not self.bounds:
            return np.concatenate([start, self._one_step(x, None)[len(start) :]]), []
        y, diverged = self._free_run(x, start)
        if diverged is None:
            return y, []
        low, high = self.bounds.low, self.bounds.high
        return self._run_within(x, start, (low, high)), [
            f"The free run diverges at sample {diverged:,} (from 0). It was run again with the "
            f"output held between {low:.4g} and {high:.4g}, the range that was fitted, and may be "
            "far off. Fit a record with inputs like these, or a lower order."
        ]

    def _one_step(self, x: Inputs, y: Inputs | None) -> Inputs:
        structure, before = self.structure, 0
        predicted: Inputs = np.full(x.shape[1], self.constant, structure.dtype)
        if structure.is_complex:
            reach = (structure.known(0).start, max(-structure.delay, 0))
            before, after = (min(count, x.shape[1]) for count in reach)
            x = np.array([continued(signal, before, after) for signal in x])
        for part in chunks(len(predicted), len(self.terms) + len(structure.factors)):
            values = structure.values(x, y, slice(before + part.start, before + part.stop))
            predicted[part] += self.coefficients @ structure.regressors(values, self.terms)
        if not self.bounds:
            return predicted
        ends = np.where(self.bounds.saturates, self.bounds.limits(), (-np.inf, np.inf))
        return np.asarray(np.clip(predicted, *ends))

    def _diverges_on(self, record: Record) -> bool:
        start = record.y[: self.structure.known(len(record.y)).start]
        return self.bounds is not None and self._free_run(record.x, start)[1] is not None

    def _free_run(self, x: Floats, start: Floats) -> tuple[Floats, int | None]:
        """The output, and the first sample at which it has diverged."""
        assert self.bounds
        growth = max(1.0, *(np.abs(x).max(axis=1, initial=0) / self.bounds.input_peaks))
        limits = self.bounds.limits(growth)
        y = self._run_within(x, start, limits)
        runaways = [
            end for end, is_real in zip(limits, self.bounds.saturates, strict=True) if not is_real
        ]
        diverged = np.flatnonzero(np.isin(y[len(start) :], runaways))
        return y, len(start) + int(diverged[0]) if len(diverged) else None

    def _run_within(self, x: Floats, start: Floats, limits: tuple[float, float]) -> Floats:
        assert self.bounds
        n_lags, y = self.structure.feedback, np.empty(x.shape[1])
        y[: len(start)] = start
        # Before the record the output rests: at its first value, or else as near zero as it gets.
        rest = start[0] if len(start) else np.clip(0, self.bounds.low, self.bounds.high)
        past = np.append(np.full(n_lags, rest), start)[-n_lags:]
        model, times = np.append(self.constant, self.coefficients)[None], slice(len(start), len(y))
        for part, outputs in run_freely(self.structure, self.terms, model, x, times, past, limits):
            y[part] = outputs[:, 0]
        return y
