"""The analysis behind `qtlscan fit`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Ints
from qtlscan.core.estimate import estimate
from qtlscan.core.folds import random_folds, stratified_folds
from qtlscan.core.parallel import as_finished, worker_count
from qtlscan.core.settings import Progress
from qtlscan.pipeline.plan import Plan
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.findings.find import find
from qtlscan.qtl.findings.genotype_means import genotype_means
from qtlscan.qtl.fit.predictor import Predictor
from qtlscan.qtl.fit.sample import Sample, take_sample
from qtlscan.qtl.fit.summary import cautions, summarise
from qtlscan.qtl.fit.tables import cv_table, effects_table
from qtlscan.qtl.options import Options


@dataclass(frozen=True)
class TraitFit:
    """All that is kept of one trait: small and plain, to leave a worker or wait on disk."""

    trait: str
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    """Its rows of each table of the result, by the table's name."""
    predictor: Predictor
    warnings: tuple[str, ...]


def fit_trait(
    study: Study, options: Options, trait: str, progress: Progress = lambda _: None
) -> TraitFit:
    """The whole analysis of one trait."""
    genotypes = study.genotypes
    sample = take_sample(study, trait)
    design = sample.design(options.order)
    folds = _folds(genotypes.individuals[sample.rows], sample, options)

    fit = estimate(design, sample.response, options.settings, folds, lambda f: progress(0.8 * f))
    found = find(study, sample, design, fit, options)
    progress(1.0)

    tables = {
        "effects": effects_table(study, sample, fit, options.order),
        "cv": cv_table(fit),
        **found.tables,
        "genotype_means": genotype_means(genotypes, sample, found.tables["findings"]),
    }
    predictor = Predictor.of(fit, sample, study)
    warnings = tuple(f"{trait}: {caution}" for caution in cautions(sample, fit) + found.cautions)
    summary = summarise(sample, design, fit, options) | {"findings": found.summary}
    return TraitFit(trait, summary, tables, predictor, warnings)


def fit_traits(
    study: Study,
    options: Options,
    traits: Sequence[str],
    plan: Plan,
    progress: Progress = lambda _: None,
) -> Iterator[TraitFit]:
    """Yield each trait's fit as it finishes. Call it within `workers`."""
    # A trait to a worker wastes the least, but only if there are enough to keep all busy.
    if plan.traits_side_by_side and len(traits) >= 2 * worker_count() > 2:
        for done, (_, fit) in enumerate(as_finished(_task, (study, options), traits), start=1):
            progress(done / len(traits))
            yield fit
        return
    for done, trait in enumerate(traits):
        yield fit_trait(study, options, trait, _part_of(progress, done, len(traits)))


def _task(shared: tuple[Study, Options], trait: str) -> TraitFit:
    return fit_trait(*shared, trait)


def _part_of(progress: Progress, done: int, total: int) -> Progress:
    return lambda fraction: progress((done + fraction) / total)


def _folds(ids: pd.Index, sample: Sample, options: Options) -> Ints:
    """Dealt out by id, so that sorting a file does not change the folds."""
    by_id, n_folds = ids.argsort(), options.n_folds(len(ids))
    if sample.response.binary:
        labels = stratified_folds(sample.y[by_id], n_folds, options.seed)
    else:
        labels = random_folds(len(ids), n_folds, options.seed)
    return labels[np.argsort(by_id)]
