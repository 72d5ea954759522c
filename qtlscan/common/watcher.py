"""How long work reports to whoever started it: a command's terminal, or a caller in Python."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar

from qtlscan.common.text import printable

Outcome = TypeVar("Outcome")
Progress = Callable[[float], None]
"""Takes the fraction that is done."""


class Watcher(Protocol):
    def tell(self, notes: Iterable[str], warnings: Iterable[str] = ()) -> None: ...

    def watch(self, label: str, work: Callable[[Progress], Outcome]) -> Outcome:
        """Do the work, and show how far it is."""
        ...


@contextmanager
def progress_bar(label: str, shown: bool | None = None) -> Iterator[Progress]:
    """By default only a terminal or a notebook shows the bar, and only after a second."""
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules if shown is None else shown):
        yield lambda _: None
        return

    from tqdm import tqdm

    form = "{desc} {bar:40} {percentage:3.0f}% {elapsed}"
    with tqdm(desc=printable(label), total=1, bar_format=form, leave=False, delay=not shown) as bar:

        def move(done: float) -> None:
            bar.update(min(done, 1) - bar.n)

        yield move
