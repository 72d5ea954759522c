"""The record of how markers were coded, so that new genotypes can be coded alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from qtlscan.errors import InputError
from qtlscan.qtl.data.coding.alphabets import Alphabet


@dataclass(frozen=True)
class Coding:
    alleles: Mapping[str, tuple[str, str]]
    """For each marker, what counts -1 and +1. An allele that the file did not name is empty."""
    alphabet: Alphabet | None = None
    """The codes that all markers share, or None where each marker has its own alleles."""

    @property
    def markers(self) -> list[str]:
        return list(self.alleles)

    def subset(self, markers: Iterable[str]) -> "Coding":
        return Coding({name: self.alleles[name] for name in markers}, self.alphabet)

    def to_json(self) -> dict[str, Any]:
        alphabet = self.alphabet
        return {
            "codes": dict(alphabet.codes) if alphabet else None,
            "span": list(alphabet.span) if alphabet and alphabet.span else None,
            "markers": [[name, *alleles] for name, alleles in self.alleles.items()],
        }

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Coding":
        try:
            alleles = {str(name): (str(low), str(high)) for name, low, high in record["markers"]}
            if record["codes"] is None:
                return cls(alleles)
            codes = dict(record["codes"])
            low, high = map(float, record["span"] or (-1, 1))
            if not (low < high and set(codes.values()) <= {-1, 0, 1, None}):
                raise ValueError("its values are not -1, 0 and +1")
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"The model's coding is damaged ({error}). Fit it again.") from error
        return cls(alleles, Alphabet(codes, (low, high) if record["span"] else None))
