"""Refusing, before any work, a fit that the record or the machine cannot hold."""

from bisect import bisect_right
from collections.abc import Callable
from math import inf

from qtlscan.common.text import counted
from qtlscan.core.limits import LIBRARIES, MAX_TERMS, Limits, gigabytes, memory_needed
from qtlscan.core.parallel import allowed_cores
from qtlscan.core.ridge.solvers import MAX_MATRIX_SIDE
from qtlscan.errors import InputError
from qtlscan.volterra.kernels import count_coefficients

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
    n_rows: int, memory: int, order: int, method: str, blocks: int, threads: int | None
) -> None:
    """Refuse a batch fit that is too large."""
    cores = threads or allowed_cores()

    def needed(memory: int) -> float:
        size = count_coefficients(memory, order)
        if size > MAX_COEFFICIENTS[method]:
            return inf
        if is_long(n_rows, size, blocks):
            rows = blocks * (size + 1)
            return 8 * rows * size + memory_needed(rows, size - 1, 1, False, method, cores)
        return 8 * n_rows * memory + memory_needed(n_rows, memory, order, True, method, cores)

    _check(needed, memory, order)


def check_matrices_fit(memory: int, order: int, matrices: int) -> None:
    """Refuse work that holds this many M x M matrices, if they are too large."""

    def needed(memory: int) -> float:
        size = count_coefficients(memory, order)
        return LIBRARIES + 8 * matrices * size**2 if size <= MAX_TERMS else inf

    _check(needed, memory, order)


def _check(needed: Callable[[int], float], memory: int, order: int) -> None:
    limit = Limits().memory
    if needed(memory) <= limit:
        return
    fits = bisect_right(range(1, memory), limit, key=needed)
    cost = "too many for this method"
    if needed(memory) < inf:
        cost = f"which need about {gigabytes(needed(memory))}; the limit is {gigabytes(limit)}"
    way_out = f"At this order, a memory of {fits:,} would fit." if fits else "Lower the order."
    raise InputError(
        f"A memory of {memory:,} at order {order} makes {count_coefficients(memory, order):,} "
        f"coefficients, {cost}. {way_out}"
    )
