"""How a job reports to a caller in Python: by warnings, and by a progress bar or a callback."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from qtlscan.common.keywords import warn_of
from qtlscan.common.options import Rule, option
from qtlscan.common.watcher import Outcome, Progress, progress_bar


@dataclass(frozen=True, kw_only=True)
class ProgressOption:
    progress: bool | Progress | None = option(
        None,
        "Whether to show a progress bar. By default a terminal or a notebook does. A function is "
        "called with the fraction that is done.",
        rule=Rule(lambda x: isinstance(x, bool) or callable(x), "True, False or a function"),
    )


@dataclass(frozen=True)
class PythonWatcher:
    function: Callable[..., Any]
    """The public function whose keywords the warnings name."""
    progress: bool | Progress | None = None

    def tell(self, notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
        """Notes are for reading afterwards, in the result's summary."""
        warn_of(warnings, self.function)

    def watch(self, label: str, work: Callable[[Progress], Outcome]) -> Outcome:
        if callable(self.progress):
            return work(self.progress)
        with progress_bar(label, self.progress) as progress:
            return work(progress)
