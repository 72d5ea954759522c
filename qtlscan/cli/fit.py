"""`qtlscan fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.fit_options import (
    CategoricalOption,
    CovariateOption,
    CovariatesOption,
    KinshipOption,
    Number,
    analysis_options,
    option,
)
from qtlscan.cli.input_options import (
    GenotypesArgument,
    MapOption,
    PhenotypeArgument,
    TraitOption,
    with_read_options,
)
from qtlscan.cli.option_groups import with_group
from qtlscan.io.options import ReadOptions

if TYPE_CHECKING:
    from qtlscan.qtl.options import Options


@with_read_options
@with_group("options", analysis_options)
def fit(
    genotypes: GenotypesArgument,
    phenotype: PhenotypeArgument = None,
    out: Annotated[Path, option("DIR", "The result folder.")] = Path("qtlscan-results"),
    trait: TraitOption = None,
    map_file: MapOption = None,
    *,
    options: "Options",
    covariate: CovariateOption = None,
    categorical: CategoricalOption = None,
    covariates: CovariatesOption = None,
    kinship: KinshipOption = None,
    no_plots: Annotated[bool, Option("--no-plots", help="Write no images or page.")] = False,
    threads: Annotated[int | None, option("N", "Default: all allowed cores.")] = None,
    cluster: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Keep the traits that an interrupted run finished.")
    ] = False,
    max_terms: Annotated[Number, option("N", "Refuse more terms. Default: 2e9.")] = None,
    max_memory: Annotated[
        Number, option("GB", "Refuse a larger fit. Default: 80% of this machine's memory.")
    ] = None,
    reading: ReadOptions,
) -> None:
    """Fit all main effects and pairs to each trait."""
    from qtlscan.cli.fit_run import fit_with_checkpoints, show_plan
    from qtlscan.cli.fit_summary import show_result
    from qtlscan.io.results.checkpoint import Checkpoint
    from qtlscan.io.results.whole import check_writable
    from qtlscan.io.study import read_study
    from qtlscan.limits import Limits
    from qtlscan.qtl.designs.prepare import prepare
    from qtlscan.qtl.plan import make_plan
    from qtlscan.run import describe_run, gather

    if kinship is not None:
        options = replace(options, kinship="auto" if kinship == "auto" else "matrix")
    limits = Limits(max_terms, max_memory)
    check_writable(out)

    study = read_study(
        genotypes, phenotype, map=map_file, traits=trait or (), reading=reading,
        covariate=covariate or (), categorical=categorical or (), covariates=covariates,
        kinship=kinship if options.kinship == "matrix" else None,
    )  # fmt: skip
    study = prepare(study, options, limits)
    terminal.tell(study.notes, study.warnings)
    plan = make_plan(study, options, threads, limits)
    show_plan(study, plan)

    run = describe_run(study, options, reading)
    checkpoint = Checkpoint(out, study, run)
    fits = fit_with_checkpoints(study, options, plan, checkpoint, resume=resume, address=cluster)
    result = gather(study, run, fits)
    result.save(out, plots=not no_plots)
    checkpoint.clear()
    show_result(result, out)
