"""From records to kernels, by the route that suits the filter.

A short record with all products goes to the estimators of traits, which never list the terms. Any
other is reduced to a Gram matrix for each block, so that its length costs no memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from qtlscan.core.arrays import Inputs, Ints
from qtlscan.core.compress import chunks, gram_matrix
from qtlscan.core.curve import Curve
from qtlscan.core.design import Design
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import block_folds
from qtlscan.core.gram.blocks import Blocks
from qtlscan.core.gram.estimator import BlockEstimator, Path
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Response
from qtlscan.core.settings import Progress, Settings
from qtlscan.core.terms import NONE, Terms, orders
from qtlscan.errors import InputError
from qtlscan.volterra.free_run import Bounds, saturations
from qtlscan.volterra.kernels import Kernels
from qtlscan.volterra.limits import check_fit_size, count_blocks, is_long
from qtlscan.volterra.options import FilterOptions
from qtlscan.volterra.output_error import FreeRun
from qtlscan.volterra.records import Record, Segment, cut, joined_inputs, known_segments
from qtlscan.volterra.scaling import Scaling, WayBack
from qtlscan.volterra.structure import Structure

WORTHWHILE = 0.95
"""A saturation or a refit must lower the cross-validated squared error to this share."""
BIASED = 0.5
"""A refit frees the coefficients from their penalty, which harms extrapolation. It is worth that
only if the regression was biased: if the refit leaves less than this share of the squared error."""
MAX_REFINED_TERMS = 500


@dataclass(frozen=True)
class Fit:
    kernels: Kernels
    lam: float | None
    delta: float | None
    order_penalty: float
    converged: bool
    curve: Curve | None
    """That of the chosen order penalty. Like `cv_error`, it is in units of `y_unit` squared."""
    cv_error: float | None
    y_unit: float
    folds_converged: bool
    is_refined: bool = False


def fit_records(
    records: Sequence[Record], structure: Structure, options: FilterOptions, progress: Progress
) -> Fit:
    """Tune the penalties that are not given, and fit."""
    segments = known_segments(records, structure)
    n_rows, settings = sum(len(segment.y) for segment in segments), _settings(options)
    n_blocks = count_blocks(options.cv, n_rows) if settings.needs_tuning(structure.order) else 1
    long = is_long(n_rows, structure.n_terms + 1, n_blocks)
    by_blocks = (
        long or not structure.has_all_products or bool(structure.feedback or options.max_terms)
    )
    check_fit_size(n_rows, structure, options.method, n_blocks, options.threads, by_blocks)

    # Multiplying a level out makes more terms than were capped.
    scaling = Scaling.of(structure, segments, options.standardize, not options.max_terms)
    folds = block_folds(n_rows, n_blocks)
    if by_blocks:
        fit = _BlockFit(scaling, segments, folds, options).tune(settings, progress)
    else:
        fit = _fit_directly(scaling, segments, folds, settings, progress)
    return replace(fit, kernels=replace(fit.kernels, input_names=records[0].names))


def _settings(options: FilterOptions) -> Settings:
    method, delta = ("ridge", 0.0) if options.method == "ls" else (options.method, options.delta)
    settings = Settings(method, options.lam, delta, options.order_penalty or 1.0)
    if options.order_penalty is None and settings.needs_tuning(options.order):
        return replace(settings, pair_penalty=None)
    return settings


def _fit_directly(
    scaling: Scaling, segments: Sequence[Segment], folds: Ints, settings: Settings, report: Progress
) -> Fit:
    structure = scaling.structure
    design = Design(
        np.hstack([scaling.factors(s) for s in segments]), structure.order, repeats=True
    )
    y = np.concatenate([scaling.output(segment) for segment in segments])
    found = estimate(design, Response(y), settings, folds, report)
    terms, effects = found.terms, found.effects
    if found.dense is not None:
        terms, dual = structure.terms(), found.dense.dual
        products = [design.columns(terms[part]) @ dual for part in chunks(len(terms), len(y))]
        effects = np.concatenate(products) * found.pair_penalty ** (2.0 - 2 * orders(terms))
    way_back = scaling.way_back(_with_constant(terms))
    return Fit(
        _kernels(structure, way_back, np.append(found.intercept, effects)),
        lam=found.lam,
        delta=found.delta,
        order_penalty=found.pair_penalty,
        converged=found.converged,
        curve=found.curve,
        cv_error=found.cv_error,
        y_unit=scaling.y_unit,
        folds_converged=all(curve.converged for curve in found.curves),
    )


@dataclass(frozen=True)
class _Choice:
    """A point of a path, and the bounds under which it was judged."""

    path: Path
    point: int
    bounds: Bounds | None

    @property
    def error(self) -> float:
        return float(self.path.curve.error[self.point]) if self.path.curve else 0.0

    @property
    def cost(self) -> float:
        return self.error / WORTHWHILE ** (sum(self.bounds.saturates) if self.bounds else 0)


class _BlockFit:
    def __init__(
        self, scaling: Scaling, segments: Sequence[Segment], folds: Ints, options: FilterOptions
    ) -> None:
        self.scaling, self.structure, self.options = scaling, scaling.structure, options
        self.terms = _with_constant(self.structure.terms())
        self.way_back = scaling.way_back(self.terms)
        self.segments, self.folds, self.n_rows = segments, folds, len(folds)
        ends = np.cumsum(np.bincount(folds)).tolist()
        self.held_out = [cut(segments, *edges) for edges in pairwise([0, *ends])]
        self.blocks = Blocks(spread_locally(lambda b: gram_matrix(self._columns(b)), self.held_out))

    def tune(self, settings: Settings, progress: Progress) -> Fit:
        penalty, tried = settings.pair_penalty or 1.0, self._bounds_to_try()
        cap, choices = self.options.max_terms, []
        estimator = BlockEstimator(self.blocks, orders(self.terms[1:]), settings, penalty, cap)
        for done, bounds in enumerate(tried):

            def report(share: float, done: int = done) -> None:
                progress((done + share) / (len(tried) + bool(self.structure.feedback)))

            judge = partial(self._held_out_errors, bounds) if bounds else None
            path = estimator.path(report, judge)
            choices.append(self._choose(path, bounds))
        best = min(choices, key=lambda choice: choice.cost)
        path, tuned = best.path, float(best.path.grid[best.point])
        model, error = self._refined(best) or (None, best.error)
        progress(1.0)
        return Fit(
            _kernels(
                self.structure,
                self.way_back,
                path.models[best.point] if model is None else model,
                best.bounds,
            ),
            lam=None if settings.method == "ridge" else tuned,
            delta=tuned if settings.method == "ridge" else path.delta,
            order_penalty=penalty,
            converged=path.converged,
            curve=path.curve,
            cv_error=error if path.curve else None,
            y_unit=self.scaling.y_unit,
            folds_converged=not path.curve or path.curve.converged,
            is_refined=model is not None,
        )

    def _columns(self, segments: Sequence[Segment]) -> Iterator[Inputs]:
        for part in chunks(sum(len(segment.y) for segment in segments), len(self.terms)):
            for piece in cut(segments, part.start, part.stop):
                values = self.structure.regressors(self.scaling.factors(piece), self.terms)
                yield np.vstack([values, self.scaling.output(piece)])

    def _bounds_to_try(self) -> Sequence[Bounds | None]:
        if not self.structure.feedback:
            return [None]
        records = [segment.record for segment in self.segments]
        found = saturations(joined_inputs(records), np.concatenate([r.y for r in records]))
        return found if len(self.held_out) > 1 else found[:1]

    def _free_run(self, bounds: Bounds) -> FreeRun:
        return FreeRun(self.scaling, self.terms, self.way_back, bounds.limits())

    def _held_out_errors(self, bounds: Bounds, block: int, models: Inputs) -> Inputs:
        return self._free_run(bounds).squared_errors(self.held_out[block], models)

    def _choose(self, path: Path, bounds: Bounds | None) -> _Choice:
        """The least error among the models that are small enough and do not diverge."""
        counts = np.count_nonzero(path.models[:, 1:], axis=1)
        ranked = np.argsort(path.curve.error if path.curve else [0], kind="stable")
        allowed = [int(i) for i in ranked if counts[i] <= (self.options.max_terms or np.inf)]
        if not allowed:
            raise InputError(
                f"This lambda leaves {counts[0]:,} terms, more than --max-terms allows. "
                "Leave one of the two out."
            )
        stable = (point for point in allowed if self._is_stable(path.models[point], bounds))
        return _Choice(path, next(stable, allowed[0]), bounds)

    def _is_stable(self, model: Inputs, bounds: Bounds | None) -> bool:
        kernels = _kernels(self.structure, self.way_back, model, bounds)
        return not any(kernels._diverges_on(segment.record) for segment in self.segments)

    def _refined(self, choice: _Choice) -> tuple[Inputs, float] | None:
        """The model refitted by its free-run error, and its cross-validated error, if wanted."""
        start, is_forced = choice.path.models[choice.point], self.options.refine == "always"
        is_possible = choice.path.curve and np.count_nonzero(start[1:]) <= MAX_REFINED_TERMS
        if not choice.bounds or self.options.refine == "never" or not (is_forced or is_possible):
            return None
        run = self._free_run(choice.bounds)
        model = run.refit(self.segments, start, np.ones(self.n_rows, bool))
        before, after = run.squared_errors(self.segments, np.array([start, model]))
        if not (is_forced or (after < BIASED * before and self._is_stable(model, choice.bounds))):
            return None

        def held_out_loss(block: int) -> float:
            """The run goes through the block, whose outputs it never sees, as the refit's does."""
            held_out = self.folds == block
            first = choice.path.fold_models[block][choice.point]
            refitted = run.refit(self.segments, first, ~held_out)
            return float(run.squared_errors(self.segments, refitted[None], held_out)[0])

        error = (
            sum(spread_locally(held_out_loss, range(len(choice.path.fold_models)))) / self.n_rows
        )
        return (model, error) if is_forced or error < WORTHWHILE * choice.error else None


def _with_constant(terms: Terms) -> Terms:
    return np.vstack([np.full(terms.shape[1], NONE, np.int32), terms])


def _kernels(
    structure: Structure, way_back: WayBack, model: Inputs, bounds: Bounds | None = None
) -> Kernels:
    own = way_back(model)
    return Kernels._of(structure, own[0], way_back.terms[1:], own[1:], bounds)
