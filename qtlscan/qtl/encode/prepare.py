"""Settling a study's design: its markers and their inputs, covariates, relatedness and families."""

from dataclasses import replace

import pandas as pd

from qtlscan.common.text import counted
from qtlscan.core.limits import Limits, gigabytes
from qtlscan.core.parallel import workers
from qtlscan.errors import InputError
from qtlscan.qtl.data.log import Log
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.encode import relatedness
from qtlscan.qtl.encode.covariates import check_covariates, describe_covariates, without_incomplete
from qtlscan.qtl.encode.cross import settle_cross, suggest_filling
from qtlscan.qtl.encode.family import logistic_traits
from qtlscan.qtl.encode.filters import filter_markers
from qtlscan.qtl.encode.inputs import check_classes, marker_facts
from qtlscan.qtl.encode.recipe import Recipe
from qtlscan.qtl.encode.x_chromosome import (
    male_zero,
    needed_covariates,
    only_sex,
    paternal_x,
    with_hemizygous_males,
)
from qtlscan.qtl.options import Options


def prepare(study: Study, options: Options, limits: Limits | None = None) -> Study:
    """The study as it is fitted, with notes on all that was decided."""
    if study.traits.columns.empty:
        source = next(iter(study.checksums), "The study")
        raise InputError(f"{source} holds no traits. Give a phenotype file as well.")
    study = filter_markers(study, options)
    log = Log(list(study.notes), list(study.warnings))
    study = settle_design(study, options, limits or Limits(), log)
    log.raise_problems()
    return replace(study, notes=tuple(log.notes), warnings=tuple(log.warnings))


def settle_design(study: Study, options: Options, limits: Limits, log: Log) -> Study:
    """The same after the filters, with all that there is to tell left in the log."""
    with workers(1):  # The last digits of BLAS depend on its number of threads.
        study = _with_recipe(study, options, log)
        study = _with_covariates(study, log)
        study = _with_relatedness(study, options, limits, log)
        study = replace(study, logistic=logistic_traits(study, options, log))
        check_covariates(study, log)
        if not log.problems:
            _tell_of_structure(study, options, log)
    return study


def _with_recipe(study: Study, options: Options, log: Log) -> Study:
    recipe = Recipe(
        options.model, options.dominance, options.missing,
        male_zero=male_zero(study), only_sex=only_sex(study),
    )  # fmt: skip
    check_classes(study.genotypes, recipe)
    study = with_hemizygous_males(replace(study, recipe=recipe), log)
    genotypes = study.genotypes
    if (options.dominance or options.model != "additive") and not (genotypes.calls == 0).any():
        flag = "--dominance" if options.dominance else f"--model {options.model}"
        raise InputError(
            f"{flag} needs three genotype classes, as in an F2, and these calls have two. "
            "With two, the additive code already fits any difference between them."
        )
    if options.missing == "flanking":
        cross = settle_cross(study, options.cross, log)
        recipe = replace(recipe, cross=cross, paternal_x=paternal_x(study))
    elif options.missing == "zero":
        suggest_filling(genotypes, log)
    uses_means = options.missing != "zero" or options.pcs or options.kinship == "auto"
    if uses_means or genotypes.markers["x"].any():
        recipe = replace(recipe, markers=marker_facts(genotypes))
    return replace(study, recipe=recipe)


def _with_covariates(study: Study, log: Log) -> Study:
    for_x = needed_covariates(study, log)
    repeated = [name for name in study.covariates.columns if name.casefold() in for_x.columns]
    asked = study.covariates.drop(columns=repeated).reindex(for_x.index)
    describe_covariates(asked, log)
    recipe = replace(study.recipe, x_covariates=tuple(for_x.columns))
    return without_incomplete(replace(study, covariates=asked.join(for_x), recipe=recipe), log)


def _with_relatedness(study: Study, options: Options, limits: Limits, log: Log) -> Study:
    n_markers, n = study.genotypes.calls.shape
    side = n if options.kinship else min(n, n_markers) if options.pcs else 0
    if (needed := relatedness.kinship_memory(side)) > limits.memory:
        raise InputError(
            f"{'--kinship' if options.kinship else '--pcs'} for {n:,} individuals needs about "
            f"{gigabytes(needed)} of memory, above the limit of "
            f"{gigabytes(limits.memory)} (--max-memory). Use --pcs on fewer markers (--ld-prune), "
            "or give components from elsewhere as --covariates."
        )
    if options.chromosomes and (options.pcs or options.kinship == "auto"):
        log.warnings.append(
            "Relatedness is estimated from the chosen chromosomes alone. For the whole genome's, "
            "give it as --kinship FILE or --covariates FILE."
        )
    if options.kinship == "auto":
        study = replace(study, kinship=relatedness.marker_kinship(study), kinship_is_markers=True)
        log.notes.append("Kinship: estimated from the markers, for a polygenic random effect.")
    if options.pcs:
        loadings = relatedness.principal_loadings(study, options.pcs)
        if taken := [name for name in loadings.columns if name in study.covariates]:
            raise InputError(f'A covariate is called "{taken[0]}". Rename it, or leave out --pcs.')
        scores = relatedness.along_markers(study, loadings.to_numpy())
        components = pd.DataFrame(scores, study.covariates.index, loadings.columns)
        study = replace(study, covariates=study.covariates.join(components), loadings=loadings)
        log.notes.append(f"Fitting {counted(options.pcs, 'principal component')} of the markers.")
    return study


def _tell_of_structure(study: Study, options: Options, log: Log) -> None:
    if options.kinship == "matrix" or (r := relatedness.structure(study)) is None:
        return
    if options.kinship and r < relatedness.NO_STRUCTURE:
        log.warnings.append(
            "The genotypes show no population or family structure beyond any covariates (r = "
            f"{r:z.2f}). The kinship then only absorbs large loci: more may be found without it."
        )
    elif not options.kinship and r > relatedness.STRONG_STRUCTURE:
        log.warnings.append(
            "The genotypes show strong population or family structure: different chromosomes "
            f"agree on who is related (r = {r:.2f}). That makes false loci and false epistasis. "
            f"Pass {_cure_for_structure(study)}."
        )


def _cure_for_structure(study: Study) -> str:
    """Kinship is the better one, but is refused for a case-control trait."""
    components = "a larger --pcs" if len(study.loadings.columns) else "--pcs K"
    if len(study.logistic) == len(study.traits.columns):
        return components
    if study.logistic:
        return f"{components}, or --kinship auto for the quantitative traits alone (--trait)"
    return "--kinship auto"
