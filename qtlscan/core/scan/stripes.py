"""A long pass over all terms, cut into stripes: tasks for the threads or for a cluster.

Whoever runs a fit may `follow` its passes, to show how far they are and to keep each stripe's
outcome. A fit is the same every time, so one that was stopped asks for the same stripes again.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from typing import Protocol

import numpy as np

from qtlscan.core.arrays import Inputs
from qtlscan.core.parallel import Item, Shared, as_finished

STRIPE_WORK = 4e9
"""The multiplications that make a task worth its overhead."""
MOST_STRIPES = 512
LONG_PASS = 2e12
"""From so many multiplications, some seconds' worth, a pass is worth keeping."""


class Follower(Protocol):
    def advance(self, work: float) -> None:
        """Told of the multiplications in each stripe that is done."""

    def load(self, key: str) -> Sequence[Inputs] | None: ...

    def save(self, key: str, arrays: Sequence[Inputs]) -> None: ...


_follower: ContextVar[Follower | None] = ContextVar("follower", default=None)


@contextmanager
def follow(follower: Follower) -> Iterator[None]:
    """Within this block and on this thread, passes report to the follower."""
    token = _follower.set(follower)
    try:
        yield
    finally:
        _follower.reset(token)


class Pass:
    """The stripes of one pass of so many multiplications. Their number goes by the data alone."""

    def __init__(self, work: float, most: int, *identity: Inputs) -> None:
        """`identity` tells this pass from the fit's others."""
        self.count = max(1, min(2 * round(work / STRIPE_WORK / 2), most, MOST_STRIPES))
        self._work, self._follower = work, _follower.get()
        self._name = None
        if self._follower and work >= LONG_PASS:
            described = pickle.dumps([work, *(np.asarray(each).tobytes() for each in identity)])
            self._name = sha256(described).hexdigest()[:24]

    def run(
        self,
        task: Callable[[Shared, Item], Sequence[Inputs]],
        shared: Shared,
        stripes: dict[int, Item],
    ) -> list[Sequence[Inputs]]:
        """The outcomes of some stripes, given by number, in the order given."""
        outcomes = {number: kept for number in stripes if (kept := self._load(number))}
        self._advance(len(outcomes))
        left = [number for number in stripes if number not in outcomes]
        for index, outcome in as_finished(task, shared, [stripes[number] for number in left]):
            outcomes[left[index]] = outcome
            if self._follower and self._name:
                self._follower.save(f"{self._name}-{left[index]}", outcome)
            self._advance(1)
        return [outcomes[number] for number in stripes]

    def _load(self, number: int) -> Sequence[Inputs] | None:
        if self._follower and self._name:
            return self._follower.load(f"{self._name}-{number}")
        return None

    def _advance(self, n_stripes: int) -> None:
        if self._follower:
            self._follower.advance(self._work * n_stripes / self.count)
