"""The two simulations: of a cross with known effects, and of the power to find an effect."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qtlscan.common.options import as_names
from qtlscan.common.watcher import Progress, Watcher
from qtlscan.core.limits import Limits, gigabytes
from qtlscan.core.parallel import workers
from qtlscan.core.terms import count_terms
from qtlscan.errors import InputError
from qtlscan.io.options import DETECT
from qtlscan.io.results.output import write_csv
from qtlscan.io.results.simulation import write_simulation
from qtlscan.io.results.whole import check_writable, whole_folder
from qtlscan.io.study import read_study
from qtlscan.pipeline.plan import count_threads
from qtlscan.pipeline.request import PowerRequest, SimulationRequest
from qtlscan.qtl.data.study import Study
from qtlscan.qtl.options import Options
from qtlscan.qtl.simulation import crosses
from qtlscan.qtl.simulation.population import Population
from qtlscan.qtl.simulation.power import PowerGrid, power_table

FEWEST, MOST = 10, 100_000
"""Individuals in a simulation of power."""
MAX_TERMS = 2e9
"""Lower than a fit's, since each sample size scans all pairs with no estimate of the time."""


def simulate_cross(request: SimulationRequest) -> crosses.Simulation:
    rng = np.random.default_rng(request.seed)
    marker_map = crosses.even_map(request.markers, request.chromosomes, request.length)
    genotypes = crosses.simulate_genotypes(marker_map, request.individuals, request.cross, rng)
    if request.effect:
        effects = crosses.given_effects(as_names(request.effect), marker_map.index)
    else:
        effects = crosses.random_effects(request.markers, request.main_effects, request.pairs, rng)
    simulation = crosses.simulate_traits(
        genotypes, *effects, rng, noise=request.noise, n_traits=request.traits
    )
    simulation = crosses.with_missing(simulation, request.missing_rate, rng)
    if request.out is not None:
        write_simulation(simulation, Path(request.out))
    return simulation


def simulate_power(request: PowerRequest, watcher: Watcher) -> pd.DataFrame:
    shares = _numbers("--variance", request.variance, float, lambda v: 0 < v < 1, "between 0 and 1")
    sizes = []
    if request.individuals is not None:
        wanted = f"from {FEWEST} to {MOST}"
        sizes = _numbers(
            "--individuals", request.individuals, int, lambda n: FEWEST <= n <= MOST, wanted
        )
    if request.out is not None:
        check_writable(Path(request.out))
    if request.genotypes is None:
        population, sizes = _planned(request, sizes)
    else:
        population, sizes = _typed(request, sizes, watcher)
    options = Options(
        order=request.order,
        seed=request.seed,
        permutations=request.permutations,
        alpha=request.alpha,
    )

    def work(progress: Progress) -> pd.DataFrame:
        with workers(request.threads):
            return power_table(
                population, PowerGrid(sizes, shares, request.runs, options), progress
            )

    table = watcher.watch("Simulating", work)
    if request.out is not None:
        with whole_folder(Path(request.out), "power") as scratch:
            write_csv(table, scratch / "power.csv")
            if not request.no_plots:
                from qtlscan.report.power_plot import draw_power

                draw_power(table, request.alpha, scratch / f"power.{request.format}")
    return table


def _planned(request: PowerRequest, sizes: list[int]) -> tuple[Population, list[int]]:
    if _has_reading_options(request):
        raise InputError("--map and the options for reading files need a GENOTYPES file.")
    sizes, n_markers = sizes or [100, 200, 400, 800], request.markers or 127
    _check_size(request, n_markers, sizes[-1])
    marker_map = crosses.even_map(n_markers, request.chromosomes or 7, request.length or 180)
    rng = np.random.default_rng(request.seed)
    return Population.planned(marker_map, request.cross or "dh", sizes[-1], rng), sizes


def _has_reading_options(request: PowerRequest) -> bool:
    of_map = request.map, request.x_chromosome, request.map_unit
    return request.reading != DETECT or any(given is not None for given in of_map)


def _typed(
    request: PowerRequest, sizes: list[int], watcher: Watcher
) -> tuple[Population, list[int]]:
    if request.cross or request.markers or request.chromosomes or request.length:
        raise InputError(
            "--cross, --markers, --chromosomes and --length describe a planned cross. "
            "Give them or genotypes, not both."
        )
    study = request.genotypes
    if not isinstance(study, Study):
        assert study is not None
        study = read_study(
            study,
            map=request.map,
            x_chromosome=request.x_chromosome,
            map_unit=request.map_unit,
            reading=request.reading,
        )
    elif request.x_chromosome is not None or request.map_unit:
        raise InputError(
            "--x-chromosome and --map-unit apply in reading, and this study is read already. "
            "Pass them to `read_study`."
        )
    watcher.tell(study.notes, study.warnings)
    population = Population.typed(study.genotypes, np.random.default_rng(request.seed))
    sizes = sizes or sorted({max(population.size * k // 4, FEWEST) for k in (1, 2, 3, 4)})
    _check_size(request, len(population.inputs), sizes[-1])
    if sizes[-1] > population.size:
        watcher.tell([f"Above {population.size:,} individuals, their genotypes are reused."])
    return population, sizes


def _numbers(
    flag: str, given: Any, number: Callable[[str], Any], holds: Callable[[Any], bool], wanted: str
) -> list[Any]:
    text = ",".join(as_names(given))
    try:
        values = sorted({number(part) for part in text.split(",")})
    except ValueError:
        values = []
    if not values or not all(map(holds, values)):
        raise InputError(f'{flag} is "{text}". Give numbers {wanted}, separated by commas.')
    return values


def _check_size(request: PowerRequest, n_markers: int, n: int) -> None:
    limits, n_terms = Limits(request.max_terms or MAX_TERMS), count_terms(n_markers, request.order)
    if n_terms > limits.terms:
        raise InputError(
            f"{n_markers:,} markers make {n_terms:,} terms, above the limit of "
            f"{limits.terms:,.0f}. Use fewer markers, pass --order 1, or raise --max-terms."
        )
    if (needed := n_markers * n * (2 + count_threads(request.threads))) > limits.memory:
        raise InputError(
            f"{n:,} individuals at {n_markers:,} markers need about {gigabytes(needed)} of memory, "
            f"and {gigabytes(limits.memory)} can be used. Lower --individuals or --threads."
        )
