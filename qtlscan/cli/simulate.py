"""`qtlscan simulate` and `qtlscan power`."""

from dataclasses import MISSING
from typing import TYPE_CHECKING

from qtlscan.cli import terminal
from qtlscan.cli.options import with_options
from qtlscan.common.text import counted
from qtlscan.pipeline.request import PowerRequest, SimulationRequest

if TYPE_CHECKING:
    import pandas as pd


@with_options("request", SimulationRequest, defaults={"out": MISSING})
def simulate(*, request: SimulationRequest) -> None:
    """Simulate a cross: genotypes, phenotype, map and true effects."""
    from qtlscan.pipeline.simulate import simulate_cross

    effects = counted(len(simulate_cross(request).terms), "effect")
    terminal.say(
        f"Simulated {counted(request.individuals, 'individual')}, "
        f"{counted(request.markers, 'marker')} and {effects} into {request.out}"
    )


@with_options("request", PowerRequest, defaults={"out": "qtlscan-power"})
def power(*, request: PowerRequest) -> None:
    """Simulate how often an effect of a given size becomes a finding."""
    from qtlscan.pipeline.simulate import simulate_power

    _show(simulate_power(request, terminal), request.alpha, request.runs)
    terminal.say(f"\nResults are in {request.out}")


def _show(table: "pd.DataFrame", alpha: float, runs: int) -> None:
    terminal.say(
        f"How often an effect is found at the genome-wide {100 * alpha:.4g}% level, "
        f"in {runs:,} simulated traits:\n"
    )
    numbers = ["explains", "effect/SD", *(f"N={n:,}" for n in table["individuals"].unique())]
    rows = [
        [
            line["kind"].iloc[0],
            f"{100 * line['variance_explained'].iloc[0]:.4g}%",
            f"{line['effect'].median():.2f}",
            *(f"{share:.0%}" for share in line["power"]),
        ]
        for _, line in table.groupby(["kind", "variance_explained"], sort=False)
    ]
    terminal.table(["kind", *numbers], rows, right=numbers)
