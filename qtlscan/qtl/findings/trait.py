"""A trait and the columns of its terms, whitened."""

import numpy as np

from qtlscan.core.arrays import Inputs
from qtlscan.core.design import Design
from qtlscan.core.parallel import spread_locally
from qtlscan.core.response import Fold, Response
from qtlscan.core.terms import NONE, Terms
from qtlscan.qtl.findings.gaps import Gaps

BLOCK = 1 << 19
"""Numbers handled at a time."""


class WhitenedTrait:
    """A response and its design, with the errors' correlation taken out of both."""

    def __init__(self, design: Design, response: Response, gaps: Gaps | None = None) -> None:
        self.design, self.binary, self.gaps = design, response.binary, gaps
        self.root: Inputs | None = None
        if response.covariance:
            # Of all whiteners the symmetric one mixes individuals least, so outliers stay theirs.
            whitener = response.covariance.whitener.astype(np.float32)
            self.root = (whitener.T / np.linalg.norm(whitener, axis=1)) @ whitener
            self._inputs = np.empty((design.n_inputs, design.n_rows), np.float32)
            spread_locally(
                lambda part: np.copyto(self._inputs[part], self.whiten(design.values(part))),
                self.blocks(design.n_inputs),
            )
        plain = Fold(Response(response.y, response.fixed))
        self.fixed = self.whiten(plain.basis)
        self.y = response.y if self.binary else plain.whiten(response.y)
        if self.root is not None:
            self.y = self.y @ self.root

    def whiten(self, vectors: Inputs) -> Inputs:
        return vectors if self.root is None else vectors.astype(np.float32) @ self.root

    def columns(self, terms: Terms) -> Inputs:
        """Whitened, in float32."""
        if self.root is None:
            return self.design.columns(terms, np.float32)
        columns, pairs = self._inputs[terms[:, 0]], terms[:, 1] != NONE
        columns[pairs] = self.whiten(self.design.columns(terms[pairs], np.float32))
        return columns

    def gap_columns(self, terms: Terms) -> list[Inputs]:
        """The same, of the marks of missing calls that these terms must be tested beside."""
        found = []
        for marks in self.gaps.marks(terms) if self.gaps else ():
            columns, used = marks.astype(np.float32), marks.any(axis=1)
            columns[used] = self.whiten(columns[used])
            found.append(columns)
        return found

    def blocks(self, count: int) -> list[slice]:
        size = max(BLOCK // self.design.n_rows, 64)
        return [slice(start, start + size) for start in range(0, count, size)]
