"""How much memory a fit will take, known before it starts."""

from qtlscan.core.ridge.solvers import solver_kind
from qtlscan.core.scan.tiles import TILE_ENTRIES, TILE_SIDE
from qtlscan.core.settings import PAIR_PENALTIES
from qtlscan.core.terms import count_terms

LIBRARIES = 300e6
WORKING_SET = 2000
"""Terms in a large working set. Traits with very many effects can need more."""


def memory_needed(
    n_rows: int, n_inputs: int, order: int, repeats: bool, method: str, threads: int
) -> int:
    """An estimate of the peak, in bytes, with inputs held as small integers."""
    n_terms = count_terms(n_inputs, order, repeats=repeats)
    inputs = 3 * n_rows * n_inputs
    stems = 24 * order * count_terms(n_inputs, order - 1, repeats=repeats)
    tiles = 48 * min(TILE_ENTRIES, n_rows * min(n_inputs, TILE_SIDE))
    working = min(WORKING_SET, n_terms, 2 * n_rows)
    lasso = threads * (tiles + 16 * working * n_rows + 24 * working**2)
    ridge = 0 if method == "lasso" else _ridge_memory(n_rows, n_terms, order, threads)
    return int(LIBRARIES + inputs + stems + max(lasso, ridge))


def _ridge_memory(n_rows: int, n_terms: int, order: int, threads: int) -> int:
    at_once = min(threads, len(PAIR_PENALTIES)) if order > 1 else 1
    match solver_kind(n_rows, n_terms):
        case "dual":
            return 8 * n_rows**2 * (order + 5 * at_once)
        case "primal":
            return 8 * (2 * n_rows * n_terms + 6 * n_terms**2) * at_once
        case "iterative":
            return (8 * 400 * n_rows + 32 * TILE_ENTRIES) * at_once
