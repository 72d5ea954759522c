"""`qtlscan volterra recoverability`."""

from textwrap import fill
from typing import Annotated, Literal

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_table_options
from qtlscan.cli.volterra import shared
from qtlscan.io.options import ReadOptions


@with_table_options
def recoverability(
    signals: shared.Signals,
    memory: shared.Memory,
    sparsity: Annotated[int, Option(metavar="S", help="How many coefficients are non-zero.")],
    source: shared.Input = None,
    order: shared.Order = 2,
    basis: Annotated[
        Literal["uniform", "gaussian"],
        Option(help="The distribution that the input is nearest to."),
    ] = "uniform",
    noise_sd: Annotated[
        float | None, Option(metavar="X", help="The noise on the output, for the error bounds.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Say what theory guarantees for an input signal."""
    from qtlscan.core.parallel import workers
    from qtlscan.core.recovery.guarantees import (
        EXACT_RECOVERY,
        constrained_guarantee,
        dantzig_guarantee,
        lasso_guarantee,
        sample_bound,
    )
    from qtlscan.volterra.probing import separations
    from qtlscan.volterra.records import check_kind
    from qtlscan.volterra.structure import Structure

    inputs = shared.read([signals], source, None, None, reading, needs_output=False).x[0].T
    check_kind(inputs, 1, False, "the theory")
    x = inputs[0]
    with workers(1):
        found = separations(x, memory, order, sparsity, basis)
    size, constant = Structure(memory, order).n_terms + 1, f"delta_{2 * sparsity}"
    paragraphs = [
        f"Basis pursuit is sure to recover any {sparsity} terms without noise if {constant} is "
        f"below {EXACT_RECOVERY:.4f}. The bound is Gershgorin's, and loose: where it proves "
        "nothing, recovery may well succeed."
    ]
    if noise_sd is not None:
        isometry, n_rows = found[1].isometry, len(x) - memory + 1
        lemma = lasso_guarantee(
            noise_sd=noise_sd, n_terms=size, sparsity=sparsity, isometry=isometry
        )
        dantzig = dantzig_guarantee(
            noise_sd=noise_sd, n_terms=size, sparsity=sparsity, isometry=isometry
        )
        # The norm of Gaussian noise is within this with a probability above 1 - exp(-9/2), or 0.98.
        constrained = constrained_guarantee(
            noise_norm=noise_sd * (n_rows**0.5 + 3), isometry=isometry
        )
        paragraphs += [f"In the orthonormal basis, {lemma}", str(dantzig), str(constrained)]
    if order == 2 and memory >= 7:
        theorem = sample_bound(memory=memory, sparsity=2 * sparsity, isometry=EXACT_RECOVERY)
        paragraphs.append(str(theorem))

    terminal.say(f"{len(x) - memory + 1:,} samples with a full memory, for {size:,} coefficients.")
    header = ("Columns, of unit norm", "Coherence", f"{constant} at most", "Recovery")
    proven = {True: "guaranteed", False: "not proven"}
    rows = [
        (s.columns, f"{s.coherence:.3f}", f"{s.isometry:.3f}", proven[s.isometry < EXACT_RECOVERY])
        for s in found
    ]
    terminal.table(header, rows, right=header[1:3])
    for paragraph in paragraphs:
        terminal.say("\n" + fill(paragraph, 100))
