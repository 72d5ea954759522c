"""From calls to a model's inputs: the one path that fitting and predicting share.

Every code is linear in two things: the call a (-1, 0 or +1), and whether it is heterozygous, h.
A missing call is therefore filled by giving those two their expected values.

    additive  a        dominant  a + h        recessive  a - h        dominance  h - 1/2
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qtlscan.core.arrays import Bools, Inputs, Ints
from qtlscan.errors import InputError
from qtlscan.qtl.data.study import Genotypes, Study, blocks, is_missing
from qtlscan.qtl.encode.flanking import expected_genotypes
from qtlscan.qtl.encode.recipe import Recipe

_SHIFTS = {"additive": 0, "dominant": 1, "recessive": -1}


def inputs_of(study: Study, rows: Ints) -> Inputs:
    """A new array of these individuals' inputs, laid out as the study's recipe says."""
    recipe, calls = study.recipe, study.genotypes.calls
    stays_whole = recipe.missing == "zero" and not recipe.dominance
    shape = (recipe.inputs_per_marker, len(calls), len(rows))
    inputs = np.empty(shape, calls.dtype if stays_whole else np.float32)
    for block in _blocks(recipe, calls):
        typed = calls[block].take(rows, axis=1)
        absent = is_missing(typed)
        additive, het = _filled(study, block, rows, typed, absent)
        shift = _SHIFTS[recipe.model]
        inputs[0, block] = (additive + shift * het).clip(-1, 1) if shift else additive
        if recipe.dominance:
            is_single = np.outer(study.genotypes.markers["x"].to_numpy()[block], study.males[rows])
            is_unknown = absent & (recipe.missing == "zero")
            inputs[1, block] = np.where(is_single | is_unknown, 0, het - 0.5)
    return inputs.reshape(shape[0] * shape[1], len(rows))


def marker_facts(genotypes: Genotypes) -> pd.DataFrame:
    """What a recipe holds on each marker."""
    n_typed, sums, n_het = np.zeros((3, len(genotypes.calls)))
    for block in blocks(genotypes.calls):
        calls = genotypes.calls[block]
        present = ~is_missing(calls)
        n_typed[block], n_het[block] = present.sum(axis=1).clip(1), (calls == 0).sum(axis=1)
        sums[block] = np.where(present, calls, 0).sum(axis=1, dtype=np.float64)
    return genotypes.markers[["chr", "cm", "x"]].assign(mean=sums / n_typed, het=n_het / n_typed)


def check_classes(genotypes: Genotypes, recipe: Recipe) -> None:
    """A dosage of 1 may be a heterozygote or a toss-up between homozygotes."""
    needs = {
        f"--model {recipe.model}": recipe.model != "additive",
        "--dominance": recipe.dominance,
        "--missing flanking": recipe.missing == "flanking",
    }
    asked = [flag for flag, is_asked in needs.items() if is_asked]
    if not asked or genotypes.calls.dtype == np.int8:
        return
    for name, calls in zip(genotypes.markers.index, genotypes.calls, strict=True):
        if (calls % 1 > 0).any():
            raise InputError(
                f'{asked[0]} needs called genotypes, and marker "{name}" has dosages. '
                f"Give the calls, or fit without {asked[0]}."
            )


def _blocks(recipe: Recipe, calls: Inputs) -> Iterator[slice | Ints]:
    if recipe.missing != "flanking" or not len(calls):
        return blocks(calls)
    return map(np.asarray, recipe.markers.groupby("chr", sort=False).indices.values())


def _filled(
    study: Study, block: slice | Ints, rows: Ints, typed: Inputs, absent: Bools
) -> tuple[Inputs, Inputs]:
    """a and h, with their expectations where a call is absent."""
    recipe = study.recipe
    het = (typed == 0).view(np.int8)
    if recipe.missing == "zero" or not absent.any():
        typed[absent] = 0
        return typed, het
    markers = recipe.markers.iloc[block]
    if recipe.missing == "mean":
        expected = markers[["mean"]].to_numpy(np.float32), markers[["het"]].to_numpy(np.float32)
    else:
        expected = expected_genotypes(study, markers, rows, typed)
    return np.where(absent, expected[0], typed), np.where(absent, expected[1], het)
