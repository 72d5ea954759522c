"""`qtlscan fit`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from qtlscan.cli import terminal
from qtlscan.cli.input_options import (
    GenotypesArgument,
    MapOption,
    PhenotypeArgument,
    TraitOption,
    with_read_options,
)
from qtlscan.io.options import ReadOptions

Number = float | None


def _option(metavar: str, text: str, *flag: str) -> Any:
    return Option(*flag, metavar=metavar, help=text)


def _design(metavar: str | None, text: str, *flag: str) -> Any:
    return Option(*flag, metavar=metavar, help=text, rich_help_panel="Study design")


@with_read_options
def fit(
    genotypes: GenotypesArgument,
    phenotype: PhenotypeArgument = None,
    out: Annotated[Path, _option("DIR", "The result folder.")] = Path("qtlscan-results"),
    trait: TraitOption = None,
    map_file: MapOption = None,
    method: Annotated[
        Literal["wlasso", "lasso", "ridge"], Option(help="wlasso is the weighted Lasso.")
    ] = "wlasso",
    order: Annotated[int, _option("P", "1 is main effects alone; 3 adds triples.")] = 2,
    cv: Annotated[str, _option("K|loo", "Folds, or leave-one-out.")] = "10",
    lam: Annotated[Number, _option("X", "The Lasso penalty. Default: tuned.", "--lambda")] = None,
    delta: Annotated[Number, _option("X", "The ridge penalty. Default: tuned.")] = None,
    pair_penalty: Annotated[
        str, _option("auto|C", "How much more a pair is penalised than a main effect.")
    ] = "auto",
    seed: Annotated[int, _option("N", "Decides the folds and the null draws.")] = 0,
    permutations: Annotated[
        int | None, _option("N", "Null draws; 0 skips the findings. Default: scaled to the data.")
    ] = None,
    alpha: Annotated[float, _option("A", "The genome-wide significance level.")] = 0.05,
    chromosomes: Annotated[
        list[str] | None, _option("LIST", "Use only these, such as 1,4,X.")
    ] = None,
    maf: Annotated[Number, _option("F", "Drop markers with a rarer minor allele.")] = None,
    ld_prune: Annotated[
        Number, _option("R2", "Drop markers with a higher r2 to a kept one.")
    ] = None,
    ld_window: Annotated[int, _option("N", "How many kept markers --ld-prune looks back.")] = 50,
    covariate: Annotated[
        list[str] | None, _design("NAME", "A phenotype column to adjust for; repeatable.")
    ] = None,
    categorical: Annotated[
        list[str] | None, _design("NAME", "A covariate whose numbers are labels; repeatable.")
    ] = None,
    covariates: Annotated[Path | None, _design("FILE", "A table of ids and covariates.")] = None,
    pcs: Annotated[int, _design("K", "Adjust for this many principal components.")] = 0,
    kinship: Annotated[
        str | None, _design("auto|FILE", "Add a polygenic effect; auto uses the markers.")
    ] = None,
    family: Annotated[
        Literal["auto", "gaussian", "binomial"], _design(None, "auto: binomial for two values.")
    ] = "auto",
    model: Annotated[
        Literal["additive", "dominant", "recessive"], _design(None, "How the +1 allele acts.")
    ] = "additive",
    dominance: Annotated[
        bool, _design(None, "Add dominance terms and their interactions.", "--dominance")
    ] = False,
    missing: Annotated[
        Literal["zero", "mean", "flanking"], _design(None, "What stands for a missing call.")
    ] = "zero",
    cross: Annotated[
        Literal["backcross", "dh", "ril", "ril-sib", "f2"] | None,
        _design(None, "For --missing flanking. Default: the file's, or what the calls show."),
    ] = None,
    no_plots: Annotated[bool, Option("--no-plots", help="Write no images or page.")] = False,
    threads: Annotated[int | None, _option("N", "Default: all allowed cores.")] = None,
    cluster: Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Keep the traits that an interrupted run finished.")
    ] = False,
    max_terms: Annotated[Number, _option("N", "Refuse more terms. Default: 2e9.")] = None,
    max_memory: Annotated[
        Number, _option("GB", "Refuse a larger fit. Default: 80% of this machine's memory.")
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit all main effects and pairs to each trait."""
    from qtlscan.cli.fit_run import fit_with_checkpoints, show_plan
    from qtlscan.cli.fit_summary import show_result
    from qtlscan.io.checkpoint import Checkpoint
    from qtlscan.io.study import read_study
    from qtlscan.io.whole import check_writable
    from qtlscan.limits import Limits
    from qtlscan.qtl.options import Options
    from qtlscan.qtl.plan import make_plan
    from qtlscan.qtl.prepare import prepare
    from qtlscan.result import describe_run, gather

    options = Options(
        method=method,
        order=order,
        cv=_number_or_word(cv, int),
        lam=lam,
        delta=delta,
        pair_penalty=_number_or_word(pair_penalty, float),
        seed=seed,
        permutations=permutations,
        alpha=alpha,
        chromosomes=tuple(name.strip() for names in chromosomes or () for name in names.split(",")),
        maf=maf,
        ld_prune=ld_prune,
        ld_window=ld_window,
        family=family,
        model=model,
        dominance=dominance,
        missing=missing,
        cross=cross,
        pcs=pcs,
        kinship=None if kinship is None else "auto" if kinship == "auto" else "matrix",
    )
    limits = Limits(max_terms, max_memory)
    check_writable(out)

    study = read_study(
        genotypes, phenotype, map=map_file, traits=trait or (), options=reading,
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


def _number_or_word(text: str, number: type[float]) -> Any:
    """Which words are allowed is for `Options` to say."""
    try:
        return number(text)
    except ValueError:
        return text.lower()
