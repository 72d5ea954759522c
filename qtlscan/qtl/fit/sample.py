"""What one trait is fitted on: the individuals that have it, and the inputs that differ there."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from qtlscan.core.arrays import Bools, Floats, Inputs, Ints
from qtlscan.core.design import Design
from qtlscan.core.kinship import Kinship, reml
from qtlscan.core.response import Response
from qtlscan.errors import InputError
from qtlscan.qtl.data.study import Study, blocks, is_missing
from qtlscan.qtl.encode.covariates import Fixed
from qtlscan.qtl.encode.dominance import DistinctMarkers
from qtlscan.qtl.encode.inputs import inputs_of


@dataclass(frozen=True)
class Sample:
    rows: Ints
    """The study's individuals that have a value."""
    response: Response
    fixed: Fixed
    """The names behind the response's fixed regressors."""
    case: float | None
    """In a logistic fit, the trait's value that counts 1."""
    inputs: Inputs
    numbers: Ints
    """The place of each input among the study's, as `Recipe` numbers them."""
    markers: Ints
    """The study's marker behind each input."""
    twins: dict[int, list[int]]
    """For an input's number, those of the later ones that equal it up to sign."""
    n_constant: int
    n_identical: int

    @property
    def y(self) -> Floats:
        return self.response.y

    @property
    def dominance(self) -> Bools:
        """Which inputs are a marker's dominance."""
        return np.asarray(self.numbers != self.markers)

    def design(self, order: int) -> Design:
        order = min(order, len(np.unique(self.markers)))
        if self.dominance.any():
            return DistinctMarkers(self.inputs, order, self.markers)
        return Design(self.inputs, order)


def take_sample(study: Study, trait: str) -> Sample:
    """From a study that `prepare` has settled. One that it has not gets the plain design."""
    values, calls = study.traits[trait].to_numpy(np.float64), study.genotypes.calls
    rows = np.flatnonzero(~np.isnan(values))
    inputs = inputs_of(study, rows)
    varies = _informative(calls, rows, inputs)
    if not varies.any():
        raise InputError(
            f'No marker varies among the {len(rows):,} individuals that have "{trait}". '
            "See how the genotypes were read with `qtlscan check`."
        )
    numbers, twins = _move_distinct_first(inputs, varies)
    inputs = inputs[: len(numbers)]
    if inputs.shape == calls.shape and calls.flags.c_contiguous and np.array_equal(inputs, calls):
        inputs = calls  # Nothing changed: let the copy go.
    n_constant = int(np.count_nonzero(~varies[: len(calls)]))
    n_identical = len(calls) - n_constant - int(np.count_nonzero(numbers < len(calls)))

    fixed = Fixed.of(study.covariates.reindex(study.traits.index).iloc[rows])
    case = float(values[rows].max()) if trait in study.logistic else None
    y = values[rows] if case is None else (values[rows] == case).astype(float)
    covariance = None
    if study.kinship is not None:
        kinship = Kinship(study.kinship.to_numpy()[np.ix_(rows, rows)])
        covariance = reml(kinship, y, fixed.regressors)
    response = Response(y, fixed.regressors, covariance=covariance, binary=case is not None)
    markers = numbers % len(calls)
    return Sample(
        rows, response, fixed, case, inputs, numbers, markers, twins, n_constant, n_identical
    )


def _informative(calls: Inputs, rows: Ints, inputs: Inputs) -> Bools:
    """An input must vary among the calls that were made, and dominance needs all three classes."""
    by_code = inputs.reshape(-1, len(calls), len(rows))
    varies = np.zeros(by_code.shape[:2], bool)
    for block in blocks(calls):
        typed, codes = calls[block].take(rows, axis=1), by_code[0, block]
        absent = is_missing(typed)
        first_present = codes[np.arange(len(codes)), absent.argmin(axis=1), None]
        varies[0, block] = ((codes != first_present) & ~absent).any(axis=1)
        if len(by_code) > 1:
            varies[1, block] = np.all([(typed == call).any(axis=1) for call in (-1, 0, 1)], axis=0)
    return varies.ravel()


def _move_distinct_first(inputs: Inputs, wanted: Bools) -> tuple[Ints, dict[int, list[int]]]:
    """Gather the first of each set of twins at the top, in place. Return their numbers."""
    first_with: dict[bytes, int] = {}
    twins: dict[int, list[int]] = {}
    for block in blocks(inputs):
        unsigned = _without_sign(inputs[block])
        for index in np.flatnonzero(wanted[block]).tolist():
            number = block.start + index
            first = first_with.setdefault(sha256(unsigned[index]).digest(), number)
            if first == number:
                inputs[len(first_with) - 1] = inputs[number]
            else:
                twins.setdefault(first, []).append(number)
    return np.array(list(first_with.values())), twins


def _without_sign(block: Inputs) -> Inputs:
    """Each input turned so that its first non-zero value is positive."""
    first = block[np.arange(len(block)), (block != 0).argmax(axis=1), None]
    return np.asarray(block * np.sign(first) + 0)  # Adding 0 turns -0.0 into 0.0.
