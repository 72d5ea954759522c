"""How few individuals a finding may rest on."""

import numpy as np

from qtlscan.core.arrays import Floats, Inputs
from qtlscan.qtl.data.study import is_missing
from qtlscan.qtl.encode.encoder import Encoder


def smallest_class(calls: Inputs, encoder: Encoder) -> int:
    """How many typed individuals have the rarest genotype, or two-locus genotype."""
    genotypes = np.array([_told_apart(marker, encoder) for marker in calls])
    in_all = ~np.isnan(genotypes).any(axis=0)
    index, n_classes = np.zeros(int(in_all.sum()), int), 1
    for marker in genotypes:
        classes = np.unique(marker[~np.isnan(marker)])
        index = index * len(classes) + classes.searchsorted(marker[in_all])
        n_classes *= len(classes)
    return int(np.bincount(index, minlength=n_classes).min())


def _told_apart(calls: Inputs, encoder: Encoder) -> Floats:
    """Each individual's class as the model sees it, or NaN for none."""
    classes: Floats = np.where(is_missing(calls), np.nan, np.rint(calls)).astype(float)
    low, het, high = (np.count_nonzero(classes == call) for call in (-1, 0, 1))
    if encoder.model != "additive":
        classes[classes == 0] = 1 if encoder.model == "dominant" else -1
    elif not encoder.dominance and 2 * het < min(low, high):
        classes[classes == 0] = np.nan  # Strays among inbred lines, on which nothing rests.
    return classes
