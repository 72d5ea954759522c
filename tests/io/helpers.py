import numpy as np
import pytest

from qtlscan.errors import InputError
from qtlscan.io.options import ReadOptions
from qtlscan.io.study import read_study
from qtlscan.qtl.data.study import is_missing

N = None
CALLS = [[-1, 1, 0, -1], [1, 1, -1, -1], [0, -1, N, 1]]
"""Those of the fixture `genotypes`."""
VCF = "##fileformat=VCFv4.2 / #CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"
HAPMAP = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
UNUSED = "+ NA NA NA NA NA NA"


def tabbed(text):
    return text.replace(" / ", "\n").replace(" ", "\t")


def read(genotypes, phenotype=None, *, map=None, traits=(), covariate=(), **options):
    reading = ReadOptions(**options)
    return read_study(
        genotypes, phenotype, map=map, traits=traits, covariate=covariate, reading=reading
    )


def refusal(*files, **options):
    with pytest.raises(InputError) as error:
        read(*files, **options)
    return str(error.value)


def calls(study):
    """One marker a row, with None for a missing call."""
    values = study.genotypes.calls
    return np.where(is_missing(values), None, values).tolist()


def values(series):
    return series.astype(object).where(series.notna(), None).tolist()


def told(study):
    return "\n".join(study.notes + study.warnings)
