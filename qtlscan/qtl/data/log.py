"""What there is to tell the user about their files, gathered while reading."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TYPE_CHECKING

from qtlscan.common.text import SHOWN, listed
from qtlscan.errors import InputError

if TYPE_CHECKING:
    from qtlscan.core.arrays import Ints


@dataclass
class Log:
    """Reading goes on past a problem where it can, so that all are reported at once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def step(self) -> Iterator[None]:
        """A piece of work whose failure is recorded and does not stop the next."""
        try:
            yield
        except InputError as error:
            self.problems.append(str(error))

    def some_problems(self, describe: Callable[[int], str], places: "Sequence[int] | Ints") -> None:
        """Record the first few problems of one kind, and count the rest."""
        self.problems.extend(describe(int(place)) for place in places[:SHOWN])
        if len(places) > SHOWN:
            self.problems[-1] += f" There are {len(places) - SHOWN:,} more like this."

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError("\n".join(dict.fromkeys(self.problems)))


def find_name(name: str, names: Iterable[str], what: str) -> str:
    """The one of `names` that the user means, in any letter case, or a suggestion."""
    names = list(names)
    alike = [other for other in names if other.casefold() == name.strip().casefold()]
    if name in alike or len(alike) == 1:
        return name if name in alike else alike[0]
    by_case = {other.casefold(): other for other in names}
    close = alike or [by_case[key] for key in get_close_matches(name.casefold(), by_case, n=1)]
    hint = " Did you mean " + " or ".join(f'"{other}"' for other in close) + "?" if close else ""
    raise InputError(f'{what} "{name}".{hint} It has: {listed(names, 20) or "none"}.')
