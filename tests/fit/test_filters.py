import re

import numpy as np
import pytest

import qtlscan
from qtlscan.core.limits import Limits, check_size, memory_needed
from tests.fit.crosses import FIXED, effects_of, small_cross


def test_chromosomes_equal_a_file_of_those_alone():
    genotypes, traits, marker_map = small_cross()
    result = qtlscan.fit(genotypes, traits, map=marker_map, chromosomes=["chr01"], **FIXED)
    assert effects_of(result) == effects_of(qtlscan.fit(genotypes.iloc[:, :6], traits, **FIXED))
    assert "--chromosomes chr01 keeps 6 of 12 markers." in result.summary["notes"]


def test_maf_counts_alleles_among_present_calls():
    genotypes, traits, _ = small_cross(cross="f2")
    genotypes["at"] = [1] * 4 + [-1] * 36 + [np.nan] * 40
    genotypes["below"] = [0] * 15 + [1] * 65
    kept = qtlscan.fit(genotypes, traits, maf=0.1, **FIXED).markers.marker
    assert set(genotypes) - set(kept) == {"below"}


@pytest.mark.parametrize("window", [1, 50])
def test_ld_pruning_equals_a_plain_loop(window):
    genotypes, traits, marker_map = small_cross(markers=80, missing=0.03)
    r2 = genotypes.fillna(genotypes.mean()).corr() ** 2
    expected = []
    for _, chromosome in marker_map.groupby("chr"):
        kept = []
        for name in chromosome.index:
            if all(r2.loc[name, other] <= 0.3 for other in kept[-window:]):
                kept.append(name)
        expected += kept
    pruning = {"ld_prune": 0.3, "ld_window": window}
    result = qtlscan.fit(genotypes, traits, map=marker_map, **pruning, **FIXED)
    assert result.markers.marker.tolist() == expected
    assert 10 < len(expected) < 50


def test_a_refusal_names_the_most_that_fits():
    with pytest.raises(qtlscan.InputError, match="166,750 terms") as refusal:
        check_size(200, 100, 3, method="wlasso", threads=2, limits=Limits(max_terms=20_000))
    assert "at most 49 markers at order 3" in str(refusal.value)  # 19,649 terms; 50 have 20,875
    assert "--order 2 on all" in str(refusal.value)


def test_what_a_memory_refusal_offers_does_fit():
    limits = Limits(max_memory=memory_needed(6000, 500, 2, False, "wlasso", 2) / 1e9 + 0.01)
    with pytest.raises(qtlscan.InputError, match=r"needs about .* GB") as refusal:
        check_size(6000, 500, 2, method="wlasso", threads=4, limits=limits)
    threads = int(re.search(r"--threads (\d)", str(refusal.value))[1])
    assert check_size(6000, 500, 2, method="wlasso", threads=threads, limits=limits) < limits.memory
