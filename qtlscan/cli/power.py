"""`qtlscan power`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from typer import Argument, Option

from qtlscan.cli import terminal
from qtlscan.cli.options import with_read_options
from qtlscan.cli.simulate import Cross
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT, ReadOptions

if TYPE_CHECKING:
    import pandas as pd

Number = TypeVar("Number", int, float)
FEWEST, MOST = 10, 100_000
"""Individuals."""


def _planned(metavar: str, text: str, **limits: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="A planned cross", **limits)


@with_read_options
def power(
    genotypes: Annotated[
        Path | None, Argument(metavar="GENOTYPES", help="Leave out to simulate a planned cross.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder.")] = Path("qtlscan-power"),
    map_file: Annotated[Path | None, Option("--map", metavar="FILE", help="The map.")] = None,
    variance: Annotated[
        str, Option(metavar="LIST", help="The shares of variance that an effect explains.")
    ] = "0.02,0.05,0.1",
    individuals: Annotated[
        str | None,
        Option(metavar="LIST", help="Default: 100,200,400,800, or fractions of your own."),
    ] = None,
    order: Annotated[int, Option(min=1, max=2, metavar="P", help="1 is main effects alone.")] = 2,
    runs: Annotated[int, Option(min=1, metavar="N", help="Simulated traits for a point.")] = 200,
    alpha: Annotated[float, Option(metavar="A", help="The genome-wide level.")] = 0.05,
    permutations: Annotated[
        int | None, Option(min=10, metavar="N", help="Null draws. Default: scaled to the data.")
    ] = None,
    cross: Annotated[Cross | None, _planned("TYPE", "backcross, dh (default), ril or f2.")] = None,
    markers: Annotated[int | None, _planned("N", "Default: 127.", min=1, max=MOST)] = None,
    chromosomes: Annotated[int | None, _planned("N", "Default: 7.", min=1)] = None,
    length: Annotated[float | None, _planned("CM", "Of each. Default: 180.")] = None,
    image: Annotated[Literal["png", "pdf", "svg"], Option("--format", help="Of the plot.")] = "png",
    no_plots: Annotated[bool, Option("--no-plots", help="Write the table alone.")] = False,
    seed: Annotated[int, Option(min=0, metavar="N")] = 0,
    threads: Annotated[int | None, Option(metavar="N", help="Default: all allowed cores.")] = None,
    max_terms: Annotated[
        float | None, Option(metavar="N", help="Refuse more terms. Default: 2e9.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Simulate how often an effect of a given size becomes a finding."""
    import numpy as np

    from qtlscan.core.parallel import workers
    from qtlscan.io.results.output import write_csv
    from qtlscan.io.results.whole import check_writable, whole_folder
    from qtlscan.io.study import read_study
    from qtlscan.pipeline.plan import count_threads
    from qtlscan.qtl.options import Options
    from qtlscan.qtl.simulation.crosses import even_map
    from qtlscan.qtl.simulation.population import Population
    from qtlscan.qtl.simulation.power import Question, power_table

    options = Options(order=order, seed=seed, permutations=permutations, alpha=alpha)
    shares = _listed("--variance", variance, float, lambda v: 0 < v < 1, "between 0 and 1")
    sizes = None
    if individuals is not None:
        wanted = f"from {FEWEST} to {MOST}"
        sizes = _listed("--individuals", individuals, int, lambda n: FEWEST <= n <= MOST, wanted)
    threads, rng = count_threads(threads), np.random.default_rng(seed)
    check_writable(out)

    if genotypes is None:
        if map_file or reading != DETECT:
            raise InputError("--map and the options for reading files need a GENOTYPES file.")
        if length is not None and not 0 < length < np.inf:
            raise InputError(f"--length is {length}. Give each chromosome's length in cM, above 0.")
        sizes = sizes or [100, 200, 400, 800]
        _check_size(markers or 127, sizes[-1], order, threads, max_terms)
        marker_map = even_map(markers or 127, chromosomes or 7, length or 180)
        population = Population.planned(marker_map, cross or "dh", sizes[-1], rng)
    else:
        if any(value is not None for value in (cross, markers, chromosomes, length)):
            raise InputError(
                "--cross, --markers, --chromosomes and --length describe a planned cross. "
                f"Give them or {genotypes}, not both."
            )
        study = read_study(genotypes, map=map_file, reading=reading)
        terminal.tell(study.notes, study.warnings)
        population = Population.typed(study.genotypes, rng)
        sizes = sizes or sorted({max(population.size * k // 4, FEWEST) for k in (1, 2, 3, 4)})
        _check_size(len(population.inputs), sizes[-1], order, threads, max_terms)
        if sizes[-1] > population.size:
            terminal.note(f"Above {population.size:,} individuals, their genotypes are reused.")

    def work() -> "pd.DataFrame":
        with workers(threads):
            return power_table(population, Question(sizes, shares, runs, options), progress)

    with terminal.progress_bar("Simulating") as progress:
        table = terminal.interruptible(work)
    with whole_folder(out, "power") as scratch:
        write_csv(table, scratch / "power.csv")
        if not no_plots:
            from qtlscan.report.power_plot import draw_power

            draw_power(table, alpha, scratch / f"power.{image}")
    _show(table, alpha, runs)
    terminal.say(f"\nResults are in {out}")


def _listed(
    flag: str, text: str, number: type[Number], holds: Callable[[Number], bool], wanted: str
) -> list[Number]:
    try:
        values = sorted({number(part) for part in text.split(",")})
    except ValueError:
        values = []
    if not values or not all(map(holds, values)):
        raise InputError(f'{flag} is "{text}". Give numbers {wanted}, separated by commas.')
    return values


def _check_size(n_markers: int, n: int, order: int, threads: int, max_terms: float | None) -> None:
    from qtlscan.core.limits import Limits, gigabytes
    from qtlscan.core.terms import count_terms

    limits, n_terms = Limits(max_terms), count_terms(n_markers, order)
    if n_terms > limits.terms:
        raise InputError(
            f"{n_markers:,} markers make {n_terms:,} terms, above the limit of "
            f"{limits.terms:,.0f}. Use fewer markers, pass --order 1, or raise --max-terms."
        )
    if (needed := n_markers * n * (2 + threads)) > limits.memory:
        raise InputError(
            f"{n:,} individuals at {n_markers:,} markers need about {gigabytes(needed)} of memory, "
            f"and {gigabytes(limits.memory)} can be used. Lower --individuals or --threads."
        )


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
