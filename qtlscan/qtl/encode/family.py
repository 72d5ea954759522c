"""Which traits are fitted as case-control, and what can go wrong with those."""

import pandas as pd

from qtlscan.common.text import counted, listed
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode.covariates import is_categorical
from qtlscan.qtl.options import Options

MIN_CLASS = 3
"""Fewer would leave some training fold with a single case, or none."""


def logistic_traits(study: Study, options: Options, log: Log) -> frozenset[str]:
    """Under "auto", those with exactly two values. The larger value is the case."""
    two_valued = [str(name) for name, values in study.traits.items() if values.nunique() == 2]
    binary = [] if options.family == "gaussian" else two_valued
    if options.family == "binomial":
        log.problems += [
            f'--family binomial needs two values, and "{name}" has {values.nunique():,}. '
            "Choose the case-control traits with --trait, or leave --family at auto."
            for name, values in study.traits.items()
            if name not in binary
        ]
    clashes = {"--method ridge": options.method == "ridge", "--kinship": options.kinship}
    for flag in (flag for flag, clash in clashes.items() if clash and binary):
        instead = "--pcs K" if flag == "--kinship" else "--method wlasso"
        log.problems.append(
            f"{flag} is not offered for case-control traits ({listed(binary)}). Use {instead}, "
            "choose other traits with --trait, or pass --family gaussian to fit them as numbers."
        )
    for name in binary:
        counts = study.traits[name].value_counts().sort_index()
        (control, n_controls), (case, n_cases) = counts.items()
        sizes = f"{counted(n_cases, 'case')} ({case:g}) and "
        sizes += f"{counted(n_controls, 'control')} ({control:g})"
        if counts.min() < MIN_CLASS:
            log.problems.append(
                f'"{name}" has {sizes}; a logistic fit needs {MIN_CLASS} of each. '
                "Choose other traits with --trait."
            )
        log.notes.append(f"{name} has {sizes}: the fit is logistic, with effects in log-odds.")
        if apart := _separating(study.covariates, study.traits[name].dropna() == case):
            log.warnings.append(
                f"{name}: the outcome is certain given {listed(apart)}. That effect has no finite "
                "estimate, and the individuals it settles say nothing about the markers."
            )
    return frozenset(binary)


def _separating(covariates: pd.DataFrame, is_case: "pd.Series[bool]") -> list[str]:
    """The levels that hold one class only, and the numbers with a cut between the classes."""
    found = []
    for name in covariates.columns:
        values = covariates[name][is_case.index]
        if is_categorical(values):
            classes = is_case.groupby(values).nunique()
            found += [f"{name}={level}" for level in classes.index[classes == 1]]
        elif values.nunique() > 1:
            cases, controls = values[is_case], values[~is_case]
            if cases.min() >= controls.max() or cases.max() <= controls.min():
                found.append(name)
    return found
