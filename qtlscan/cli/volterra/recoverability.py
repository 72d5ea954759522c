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
    source: shared.Input,
    memory: shared.Memory,
    sparsity: Annotated[int, Option(metavar="S", help="How many coefficients are non-zero.")],
    order: shared.Order = 2,
    basis: Annotated[
        Literal["uniform", "gaussian"],
        Option(help="The distribution that the input is nearest to."),
    ] = "uniform",
    noise_sd: Annotated[
        float | None, Option(metavar="X", help="The noise on the output, for Lemma 1.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Say what theory guarantees for an input signal."""
    from qtlscan.core.parallel import workers
    from qtlscan.core.recovery.guarantees import EXACT_RECOVERY, lasso_guarantee, sample_bound
    from qtlscan.volterra.kernels import count_coefficients
    from qtlscan.volterra.probing import separations

    (x,) = shared.read(signals, [source], reading).values
    with workers(1):
        found = separations(x, memory, order, sparsity, basis)
    size, constant = count_coefficients(memory, order), f"delta_{2 * sparsity}"
    paragraphs = [
        f"Basis pursuit is sure to recover any {sparsity} terms without noise if {constant} is "
        f"below {EXACT_RECOVERY:.4f}. The bound is Gershgorin's, and loose: where it proves "
        "nothing, recovery may well succeed."
    ]
    if noise_sd is not None:
        lemma = lasso_guarantee(
            noise_sd=noise_sd, n_terms=size, sparsity=sparsity, isometry=found[1].isometry
        )
        paragraphs.append(f"In the orthonormal basis, {lemma}")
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
