"""Covariates: columns of numbers or of categories, fitted beside the terms without a penalty."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.core.arrays import Floats
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Study

COLLINEAR = 1e-7
"""The share of a regressor's spread that must be its own."""
CONSTANT = 2e-10
"""With a spread below this share of its size, the solver cannot tell it from the intercept."""

Column = tuple[str, str | None]
"""A covariate's name and, for a category, the level that counts 1."""


@dataclass(frozen=True)
class CovariateEffects:
    """What the covariates add to a prediction."""

    slopes: Mapping[str, float] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Each level's effect. That of the first is zero."""
    mean: float = 0.0
    """Among the individuals that were fitted."""

    @property
    def names(self) -> list[str]:
        return [*self.slopes, *self.levels]

    def predict(self, covariates: pd.DataFrame) -> Floats:
        """NaN for a missing value, and for a level that the fit never saw."""
        total = np.zeros(len(covariates))
        for name, slope in self.slopes.items():
            total += slope * covariates[name].to_numpy(float)
        for name, effects in self.levels.items():
            total += covariates[name].map(effects).to_numpy(float)
        return total


@dataclass(frozen=True)
class FixedRegressors:
    """The unpenalised regressors of some individuals: the constant, then one for each column."""

    regressors: Floats
    columns: tuple[Column, ...]
    levels: Mapping[str, list[str]]
    collinear: Mapping[Column, list[str]]
    """Each column that was left out, and the covariates that already span it."""

    @classmethod
    def of(cls, covariates: pd.DataFrame) -> "FixedRegressors":
        levels = {n: sorted(set(c)) for n, c in _items(covariates) if is_categorical(c)}
        candidates: dict[Column, Floats] = {}
        for name, values in _items(covariates):
            if name not in levels:
                candidates[name, None] = values.to_numpy(float)
                continue
            for level in levels[name][1:] or levels[name]:
                candidates[name, level] = (values == level).to_numpy(float)
        kept, collinear = _independent(candidates, len(covariates))
        regressors = np.array([np.ones(len(covariates)), *(candidates[key] for key in kept)])
        return cls(regressors, tuple(kept), levels, collinear)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.columns))

    def labelled(self, effects: Floats) -> dict[str, float]:
        """The effects of the regressors, the constant aside, by label."""
        return dict(zip(map(label, self.columns), effects[1:].tolist(), strict=True))

    def covariate_effects(self, effects: Floats, but: Collection[str] = ()) -> CovariateEffects:
        """What these effects add to a prediction, some covariates aside."""
        effects = effects[1:] * [name not in but for name, _ in self.columns]
        found = dict(zip(self.columns, effects.tolist(), strict=True))
        numeric = [name for name in self.names if name not in self.levels and name not in but]
        slopes = {name: found[name, None] for name in numeric}
        levels = {
            name: {level: found.get((name, level), 0.0) for level in self.levels[name]}
            for name in self.names
            if name in self.levels
        }
        return CovariateEffects(slopes, levels, float(effects @ self.regressors[1:].mean(axis=1)))


def is_categorical(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values)


def label(column: Column) -> str:
    name, level = column
    return name if level is None else f"{name}={level}"


def describe_covariates(covariates: pd.DataFrame, log: Log) -> None:
    def described(name: str, values: pd.Series) -> str:
        if is_categorical(values):
            return f"{name} ({counted(values.nunique(), 'level')})"
        may_be_labels = 2 < values.nunique() <= 12 and not (values.dropna() % 1).any()
        return f"{name} (a number{'; if it is a label, pass --categorical' * may_be_labels})"

    if len(covariates.columns):
        log.notes.append(f"Covariates: {', '.join(described(*c) for c in _items(covariates))}.")


def without_incomplete(study: Study, for_x: Collection[str], log: Log) -> Study:
    """An individual that lacks a covariate is fitted in no trait."""
    if not len(study.covariates.columns):
        return study
    lacked_by: dict[tuple[str, ...], list[str]] = {}
    for name, values in _items(study.covariates):
        if values.hasnans:
            lacked_by.setdefault(tuple(values.index[values.isna()]), []).append(name)
    for ids, names in lacked_by.items():
        is_for_x = set(names) <= set(for_x)
        log.warnings.append(
            f"Left out {counted(len(ids), 'individual')} with no value of {listed(names)}: "
            f"{listed(ids)}.{' To keep them, leave X out with --chromosomes.' * is_for_x}"
        )
    return replace(study, traits=study.traits.mask(study.covariates.isna().any(axis=1), axis=0))


def check_covariates(study: Study, for_x: Collection[str], log: Log) -> None:
    """Name the collinear ones, and refuse those that leave nothing to explain."""
    if not len(study.covariates.columns):
        return
    traits_of: dict[str, list[str]] = {}
    for trait, values in _items(study.traits):
        y = values.dropna().to_numpy()
        if not len(y):
            log.problems.append(f'No individual has both "{trait}" and every covariate.')
            continue
        fixed = FixedRegressors.of(study.covariates[values.notna()])
        for column, others in fixed.collinear.items():
            if column[0] not in for_x:
                fault = f"is collinear with {listed(others)}" if others else "is constant"
                traits_of.setdefault(f'"{label(column)}" {fault}', []).append(trait)
        with_trait = dict(zip(fixed.columns, fixed.regressors[1:], strict=True)) | {("", None): y}
        if len(y) < len(fixed.regressors) + 3 or _independent(with_trait, len(y))[1]:
            log.problems.append(
                f'The covariates ({listed(fixed.names)}) leave nothing of "{trait}" to explain: '
                f"they take {counted(len(fixed.columns), 'column')} for "
                f"{counted(len(y), 'individual')}. Leave some out."
            )
    for fault, traits in traits_of.items():
        where = "" if len(traits) == len(study.traits.columns) else f" for {listed(traits)}"
        log.warnings.append(f"The covariate {fault}{where}, so it adds nothing and is left out.")


def _independent(
    candidates: Mapping[Column, Floats], n_rows: int
) -> tuple[list[Column], dict[Column, list[str]]]:
    """Going from the first, keep each column that those kept do not span."""
    kept: list[Column] = []
    collinear: dict[Column, list[str]] = {}
    # Gram-Schmidt: the kept columns, standardised, are `triangle.T @ basis`.
    basis, triangle = np.empty((len(candidates), n_rows)), np.zeros((len(candidates),) * 2)
    for column, values in candidates.items():
        if not values.std() > CONSTANT * np.abs(values).max():
            collinear[column] = []
            continue
        k, own = len(kept), values - values.mean()
        own /= np.linalg.norm(own)
        along = basis[:k] @ own
        own -= along @ basis[:k]
        own -= basis[:k] @ own @ basis[:k]  # A second pass removes the first one's rounding.
        if (size := np.linalg.norm(own)) > COLLINEAR:
            basis[k], triangle[:k, k], triangle[k, k] = own / size, along, size
            kept.append(column)
        else:
            used = np.abs(np.linalg.solve(triangle[:k, :k], along)) > 1e-6
            collinear[column] = list(dict.fromkeys(kept[i][0] for i in np.flatnonzero(used)))
    return kept, collinear


def _items(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    return [(str(name), values) for name, values in frame.items()]
