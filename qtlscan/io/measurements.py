"""One column of records as numbers or text, with its missing values and its faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlscan.common.text import clipped, counted, listed
from qtlscan.core.arrays import Floats, Ints
from qtlscan.errors import InputError
from qtlscan.io.ids import check_names
from qtlscan.io.reader import Reader
from qtlscan.io.records import Records
from qtlscan.io.tables import headings
from qtlscan.io.tables.numbers import Numbers, read_numbers
from qtlscan.io.tables.values import as_word
from qtlscan.qtl.data.coding.alphabets import MISSING_WORDS
from qtlscan.qtl.data.traits import date_serials, placeholders, yes_and_no

_WITH_UNIT = r"[+-]?\d+(?:[.,]\d+)? ?(?:%|[kmµc]?[gmlL])"
_BOUND = r"[<>]=? ?\d+(?:[.,]\d+)?"


@dataclass(frozen=True)
class Column:
    """One column of some records."""

    records: Records
    index: int
    owners: Ints
    """The genotyped individual of each row, or -1."""

    @property
    def name(self) -> str:
        return self.records.table.word(0, self.index)

    @property
    def is_design(self) -> bool:
        is_parent = self.records.is_plink and self.name in ("PAT", "MAT")
        is_listed = headings.key(self.name) in headings.DESIGN
        return is_listed or is_parent or headings.is_identifier(self.name)

    def read(
        self, reader: Reader, *, in_use: bool, as_trait: bool = False, as_covariate: bool = False
    ) -> pd.Series:
        """Numbers or text by individual. Replicates are averaged; text has to agree.

        A column `in_use` has its faults reported. One asked for `as_trait` has to be numeric.
        """
        table, log = self.records.table, reader.log
        declared = reader.options.missing_in("traits")
        numbers = read_numbers(
            table, self.index, reader.options.decimal, (*self.records.na, *declared)
        )
        words = pd.Series(table.column(self.index), dtype=object)
        values = numbers.values
        if self.name.casefold() in map(str.casefold, reader.categorical) and not as_trait:
            as_labels = pd.Series([as_word(v) or None for v in values], dtype=object)
            return self._levels(words.where(numbers.stray, as_labels), reader)
        if numbers.stray.any():
            words = words.mask(numbers.declared | words.str.upper().isin(MISSING_WORDS))
            if as_trait and (two_valued := yes_and_no(words)) is not None:
                log.notes.append(f'{self.name}: "{words[two_valued == 1].iloc[0]}" counts 1.')
                values = np.asarray(two_valued, np.float64)
            elif in_use and _is_meant_numeric(numbers, words, as_trait):
                self._refuse_words(numbers, reader, as_covariate)
            elif as_trait:
                raise InputError(
                    f'{table.name}: "{self.name}" holds text, such as '
                    f'"{clipped(words[numbers.stray].iloc[0])}". A trait needs numbers.'
                )
            else:
                if in_use:
                    self._report_units(words.dropna(), reader, as_covariate)
                return self._levels(words, reader) if as_covariate else self._agreed(words)
        if in_use:
            if self.records.is_plink and self.records.has_traits and not self.is_design:
                values = self._case_control(values, reader)
            self._report_missing(numbers, reader)
        measured = pd.Series(values[self.owners >= 0])
        means = measured.groupby(self.owners[self.owners >= 0]).mean()
        if in_use and not as_covariate and measured.nunique() == 2 < means.nunique():
            self._report_discord(means.index[means.notna() & ~means.isin(measured)], reader)
        return means

    def _report_discord(self, owners: pd.Index, reader: Reader) -> None:
        ids = np.array(self.records.ids.labels, object)[np.isin(self.owners, owners)]
        reader.log.warnings.append(
            f'{self.records.table.name}: "{self.name}" has two values, but its replicates disagree '
            f"for {counted(len(owners), 'individual')}: {listed(dict.fromkeys(ids))}. The averages "
            "are fitted as numbers. For a case-control fit, give each individual one outcome."
        )

    def _levels(self, words: pd.Series, reader: Reader) -> pd.Series:
        """A covariate's labels. `East` beside `east` is likelier a slip than two groups."""
        levels = words[self.owners >= 0].dropna().drop_duplicates()
        keys = levels.str.casefold().str.rstrip(".")
        if len(alike := levels[keys.duplicated(keep=False)]):
            reader.log.warnings.append(
                f'{self.records.table.name}: the covariate "{self.name}" has levels that differ '
                f"only in spelling ({listed(sorted(alike, key=str.casefold))}). Each gets its own "
                "effect: if they are one group, spell them alike."
            )
        return self._agreed(words)

    def _agreed(self, words: pd.Series) -> pd.Series:
        grouped = words[self.owners >= 0].groupby(self.owners[self.owners >= 0])
        return grouped.first().where(grouped.nunique() == 1)

    def _refuse_words(self, numbers: Numbers, reader: Reader, as_covariate: bool) -> None:
        otherwise = (
            f'if the values are labels, pass --categorical "{self.name}"'
            if as_covariate
            else "to pass over this column, choose others with --trait"
        )

        def describe(row: int) -> str:
            word = clipped(self.records.table.word(row + 1, self.index))
            return (
                f'{self._place(row)}: "{word}" is not a number. If it marks a missing value, '
                f'pass --na "{word}"; {otherwise}.'
            )

        strays = np.flatnonzero(numbers.stray)
        reader.log.some_problems(describe, strays)

    def _report_units(self, words: pd.Series, reader: Reader, as_covariate: bool) -> None:
        if words.str.fullmatch(_WITH_UNIT).all():
            fate = "gets a level for each value" if as_covariate else "is not fitted"
            reader.log.warnings.append(
                f'{self.records.table.name}: "{self.name}" {fate}, since values such as '
                f'"{clipped(words.iloc[0])}" are text. Remove the unit to fit it as a number.'
            )

    def _report_missing(self, numbers: Numbers, reader: Reader) -> None:
        table = self.records.table
        if rows := np.flatnonzero(numbers.declared).tolist():
            words = ", ".join(dict.fromkeys(table.word(row + 1, self.index) for row in rows))
            reader.log.notes.append(
                f"{self.name}: {counted(len(rows), 'value')} of {words} read as missing."
            )
        for code in placeholders(numbers.values):
            rows = np.flatnonzero(numbers.values == code).tolist()
            reader.log.warnings.append(
                f"{self._place(rows[0])}: {code} ({counted(len(rows), 'cell')}) lies far from the "
                f"other values, and is used as it stands. If it means missing, pass --na {code}."
            )
        if rows := np.flatnonzero(date_serials(numbers.values)).tolist():
            reader.log.warnings.append(
                f"{self._place(rows[0])}: {numbers.values[rows[0]]:g} "
                f"({counted(len(rows), 'such cell')}) may be a number that a spreadsheet turned "
                "into a date. It is used as it stands: check it against the original."
            )

    def _case_control(self, values: Floats, reader: Reader) -> Floats:
        """PLINK's rule for a column of 0, 1 and 2. One without any 2 is a plain 0/1 trait."""
        levels = set(values[np.isfinite(values)])
        if not {1, 2} <= levels <= {0, 1, 2} or (0 in levels and reader.options.keep_zeros):
            return values
        reader.log.notes.append(
            f"{self.name} is case-control by PLINK's rule: 1 (control) counts 0, 2 (case) counts 1."
        )
        if zeros := np.count_nonzero(values == 0):
            reader.log.warnings.append(
                f"{self.records.table.name}, {self.name}: {counted(int(zeros), 'zero')} read as "
                "missing, by PLINK's rule. If this is a score of 0, 1 and 2, pass --keep-zeros."
            )
        return np.where(values == 0, np.nan, values - 1)

    def _place(self, row: int) -> str:
        where = self.records.table.place(row + 1, self.index)
        return f"{where}, column {self.name}, individual {self.records.ids.names[row]}"


def columns_of(records: Records, owners: Ints, reader: Reader) -> Sequence[Column]:
    table = records.table
    check_names(table.header, "column", lambda column: table.place(0, column), reader.log)
    return [Column(records, index, owners) for index in range(table.n_columns)]


def _is_meant_numeric(numbers: Numbers, words: pd.Series, as_trait: bool) -> bool:
    """Mostly numbers; or fractions; or numbers among bounds, or a word or two such as "dead"."""
    found = numbers.values[np.isfinite(numbers.values)]
    few_words = words[numbers.stray].nunique() <= 2 and len(np.unique(found)) > 2
    has_fractions = 10 * np.count_nonzero(found % 1) > numbers.stray.sum()
    is_mostly_numbers = len(found) >= numbers.stray.sum()
    is_censored = words[numbers.stray].str.fullmatch(_BOUND).all()
    has_any = len(found) and (as_trait or is_censored)
    return bool(is_mostly_numbers or has_fractions or few_words or has_any)


def as_sex(values: pd.Series, is_plink: bool) -> "pd.Series[str]":
    """1 is male everywhere. Female is 0 in R/qtl, and 2 in PLINK, whose 0 is unknown."""
    words = values.map(lambda value: str(value).casefold().removesuffix(".0"))
    female = "2" if is_plink or (words == "2").any() else "0"
    meaning = dict.fromkeys(("f", "female", female), "female")
    return words.map(meaning | dict.fromkeys(("m", "male", "1"), "male"))
