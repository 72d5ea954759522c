"""Recognising a genotype file by its content."""

import pandas as pd

from qtlscan.io.formats.found import Found
from qtlscan.io.formats.plain import read_plain
from qtlscan.io.reader import Input, Reader


def read_genotypes(data: Input, reader: Reader) -> Found:
    if isinstance(data, pd.DataFrame):
        return read_plain(reader.table(data, "genotypes"), reader, markers_in="columns")
    return read_plain(reader.table(data, "genotypes"), reader)
