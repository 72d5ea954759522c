"""Refusing, before any work, a fit that the record or the machine cannot hold."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from math import inf

from qtlscan.common.text import counted
from qtlscan.core.lasso.cross_validation import MAX_GRID_POINTS
from qtlscan.core.limits import LIBRARIES, Limits, gigabytes, memory_needed
from qtlscan.core.parallel import allowed_cores
from qtlscan.core.ridge.solvers import MAX_MATRIX_SIDE
from qtlscan.errors import InputError
from qtlscan.volterra.structure import Structure

MAX_TERMS = 2e9
MAX_COEFFICIENTS = {"wlasso": MAX_TERMS, "lasso": MAX_TERMS, "ridge": 1e6, "ls": 1e6}
"""Ridge and least squares list every coefficient. The Lassos only have to scan them."""
MAX_LEAVE_ONE_OUT = 2000


def count_blocks(cv: int | str, n_rows: int) -> int:
    """The number of blocks that `cv` asks for."""
    if cv == "loo":
        if n_rows > MAX_LEAVE_ONE_OUT:
            raise InputError(f"Leave-one-out would make {n_rows:,} fits. Use --cv 10.")
        return n_rows
    if int(cv) > n_rows or n_rows - -(-n_rows // int(cv)) < 2:
        raise InputError(
            f"Only {counted(n_rows, 'sample')} have a full memory, too few for {cv} blocks. "
            "Use a longer record, a shorter memory or another --cv."
        )
    return int(cv)


def is_long(n_rows: int, size: int, blocks: int) -> bool:
    """Whether a record shrinks when each block is compressed to its Gram matrix."""
    return size <= MAX_MATRIX_SIDE and n_rows > blocks * (size + 1)


def check_fit_size(
    n_rows: int,
    structure: Structure,
    method: str,
    blocks: int,
    threads: int | None,
    by_blocks: bool,
) -> None:
    """Refuse a batch fit that is too large."""
    cores = threads or allowed_cores()

    def needed(smaller: Structure) -> float:
        size, n_factors = smaller.n_terms + 1, smaller.n_inputs * smaller.memory
        if by_blocks:
            matrices = (blocks + 2 + 5 * min(cores, blocks)) * (1 + structure.is_complex)
            paths = (blocks + 1) * MAX_GRID_POINTS
            return (
                LIBRARIES + 8 * size * (matrices * size + paths) if size <= MAX_MATRIX_SIDE else inf
            )
        if size > MAX_COEFFICIENTS[method]:
            return inf
        scans = memory_needed(n_rows, n_factors, structure.order, True, method, cores)
        return 8 * n_rows * n_factors + scans

    _check(needed, structure)


def check_matrices_fit(memory: int, order: int, matrices: int) -> None:
    """Refuse work that holds this many M x M matrices, if they are too large."""

    def needed(smaller: Structure) -> float:
        size = smaller.n_terms + 1
        return LIBRARIES + 8 * matrices * size**2 if size <= MAX_TERMS else inf

    _check(needed, Structure(memory, order))


def _check(needed: Callable[[Structure], float], structure: Structure) -> None:
    limit, memory = Limits().memory, structure.memory
    if needed(structure) <= limit:
        return
    fits = bisect_right(range(1, memory), limit, key=lambda n: needed(replace(structure, memory=n)))
    cost = "too many for this method"
    if needed(structure) < inf:
        cost = f"which need about {gigabytes(needed(structure))}; the limit is {gigabytes(limit)}"
    way_out = f"At this order, a memory of {fits:,} would fit." if fits else "Lower the order."
    if structure.family == "all" and (structure.feedback or structure.is_complex):
        way_out += " There are far fewer with --terms powers."
    raise InputError(
        f"A memory of {memory:,} at order {structure.order} makes {structure.n_terms + 1:,} "
        f"coefficients, {cost}. {way_out}"
    )
