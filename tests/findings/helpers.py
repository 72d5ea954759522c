"""Simulated crosses, and their findings without the cost of a tuned fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

import qtlscan
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.simulation.crosses import even_map, simulate_genotypes

NO_FIT = {"method": "lasso", "lam": 1e9, "pair_penalty": 1, "threads": 1}


def cross(rng, n=200, markers=44, chromosomes=4, length=100, kind="dh"):
    """By default 11 markers on each chromosome, 10 cM apart."""
    return simulate_genotypes(even_map(markers, chromosomes, length), n, kind, rng)


def analyse(genotypes, values, covariates=None, **options):
    """The result for one trait, or for a trait in each row."""
    values = np.atleast_2d(values).astype(float)
    names = [f"t{i}" for i in range(len(values))]
    study = Study(genotypes, pd.DataFrame(values.T, genotypes.individuals, names))
    if covariates is not None:
        study = replace(study, covariates=pd.DataFrame(covariates, genotypes.individuals))
    return qtlscan.fit(study, **NO_FIT | options)


def named(findings):
    return {" x ".join(filter(None, row)) for row in findings[["marker1", "marker2"]].to_numpy()}


def left_of(columns, x):
    """The residuals of x on these rows, by least squares."""
    return x - np.linalg.lstsq(np.transpose(columns), x)[0] @ columns
