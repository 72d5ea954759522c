"""`qtlscan simulate`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

from typer import Option

from qtlscan.cli import terminal
from qtlscan.common.text import counted


class Cross(StrEnum):
    backcross = auto()
    dh = auto()
    ril = auto()
    f2 = auto()


def simulate(
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    cross: Annotated[Cross, Option(help="dh is doubled haploids; ril is by selfing.")] = Cross.dh,
    individuals: Annotated[int, Option(min=2)] = 145,
    markers: Annotated[int, Option(min=1)] = 127,
    chromosomes: Annotated[int, Option(min=1)] = 7,
    length: Annotated[float, Option(min=0, help="Of each chromosome, in cM.")] = 180,
    missing_rate: Annotated[float, Option(min=0, max=1, help="The share of calls lost.")] = 0.05,
    main_effects: Annotated[int, Option(min=0, help="How many to place at random.")] = 4,
    pairs: Annotated[int, Option(min=0, help="How many to place at random.")] = 2,
    effect: Annotated[
        list[str] | None,
        Option(
            metavar="M3=1.5|M3:M40=-1",
            help="A main effect or a pair, in place of the random ones. Repeatable.",
        ),
    ] = None,
    noise: Annotated[float, Option(min=0, help="The variance of the noise.")] = 2.0,
    traits: Annotated[int, Option(min=1, help="They share effects, not noise.")] = 1,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Simulate a cross: genotypes, phenotype, map and true effects."""
    import numpy as np

    from qtlscan.io.results.simulation import write_simulation
    from qtlscan.qtl.simulation import crosses as sim

    rng = np.random.default_rng(seed)
    marker_map = sim.even_map(markers, chromosomes, length)
    genotypes = sim.simulate_genotypes(marker_map, individuals, cross, rng)
    if effect:
        terms, sizes = sim.given_effects(effect, marker_map.index)
    else:
        terms, sizes = sim.random_effects(markers, main_effects, pairs, rng)
    simulation = sim.simulate_traits(genotypes, terms, sizes, rng, noise=noise, n_traits=traits)
    write_simulation(sim.with_missing(simulation, missing_rate, rng), out)
    terminal.say(
        f"Simulated {counted(individuals, 'individual')}, {counted(markers, 'marker')} and "
        f"{counted(len(terms), 'effect')} into {out}"
    )
