"""`qtlscan.fit`: the analysis of the command line, on data frames or files."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal

import pandas as pd

from qtlscan.api.result import Result
from qtlscan.common.keywords import warn_of
from qtlscan.core.limits import Limits
from qtlscan.core.parallel import workers
from qtlscan.core.settings import Method
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT, ReadOptions
from qtlscan.io.study import read_study
from qtlscan.pipeline.plan import make_plan
from qtlscan.pipeline.run import describe_run, gather
from qtlscan.pipeline.trait import fit_traits
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode.prepare import prepare
from qtlscan.qtl.options import Cross, Family, GenotypeModel, Missing, Options

Table = pd.DataFrame | str | PathLike[str]


def fit(
    genotypes: Table | Study,
    phenotype: "Table | pd.Series[float] | None" = None,
    *,
    map: Table | None = None,
    traits: Sequence[str] = (),
    reading: ReadOptions = DETECT,
    method: Method = "wlasso",
    order: int = 2,
    cv: int | Literal["loo"] = 10,
    lam: float | None = None,
    delta: float | None = None,
    pair_penalty: float | Literal["auto"] = "auto",
    seed: int = 0,
    permutations: int | None = None,
    alpha: float = 0.05,
    chromosomes: Sequence[str] = (),
    maf: float | None = None,
    ld_prune: float | None = None,
    ld_window: int = 50,
    covariate: Sequence[str] = (),
    categorical: Sequence[str] = (),
    covariates: Table | None = None,
    pcs: int = 0,
    kinship: Table | Literal["auto"] | None = None,
    family: Family = "auto",
    model: GenotypeModel = "additive",
    dominance: bool = False,
    missing: Missing = "zero",
    cross: Cross | None = None,
    threads: int | None = None,
    max_terms: float | None = None,
    max_memory: float | None = None,
) -> Result:
    """Fit all main effects and pairs to each trait.

    Each table is a path, or a data frame with the individuals' ids as its index. A `Study` from
    `read_study` stands for all of them. The other arguments are the options of `qtlscan fit`,
    with `lam` for --lambda. Bad input raises `InputError`.
    """
    is_auto = isinstance(kinship, str) and kinship == "auto"
    matrix = None if is_auto else kinship
    columns = [_names(names) for names in (traits, covariate, categorical)]
    if not isinstance(genotypes, Study):
        study = read_study(
            genotypes, phenotype, map=map, traits=columns[0], covariate=columns[1],
            categorical=columns[2], covariates=covariates, kinship=matrix, reading=reading,
        )  # fmt: skip
    elif (
        any(columns)
        or reading != DETECT
        or any(t is not None for t in (phenotype, map, covariates, matrix))
    ):
        raise InputError(
            "A Study is read already: give phenotype, map, traits, covariates and a kinship matrix "
            "to read_study."
        )
    else:
        study = genotypes
    options = Options(
        method=method,
        order=order,
        cv=cv,
        lam=lam,
        delta=delta,
        pair_penalty=pair_penalty,
        seed=seed,
        permutations=permutations,
        alpha=alpha,
        chromosomes=_names(chromosomes),
        maf=maf,
        ld_prune=ld_prune,
        ld_window=ld_window,
        family=family,
        model=model,
        dominance=dominance,
        missing=missing,
        cross=cross,
        pcs=pcs,
        kinship="auto" if is_auto else None if study.kinship is None else "matrix",
    )
    limits = Limits(max_terms, max_memory)
    study = prepare(study, options, limits)
    plan = make_plan(study, options, threads, limits)
    with workers(plan.threads):
        fits = list(fit_traits(study, options, list(study.traits.columns), plan))
    result = gather(study, describe_run(study, options, reading), fits)
    warn_of(result.summary["warnings"], fit)
    return result


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(str(name) for name in names)
