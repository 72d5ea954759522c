"""The options of `qtlscan fit` that decide its result."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

if TYPE_CHECKING:
    from qtlscan.qtl.options import Options

Number = float | None


def option(metavar: str | None, text: str, *flag: str) -> Any:
    return Option(*flag, metavar=metavar, help=text)


CovariateOption = Annotated[
    list[str] | None, option("NAME", "A phenotype column to adjust for; repeatable.")
]
CategoricalOption = Annotated[
    list[str] | None, option("NAME", "A covariate whose numbers are labels; repeatable.")
]
CovariatesOption = Annotated[Path | None, option("FILE", "A table of ids and covariates.")]
KinshipOption = Annotated[
    str | None, option("auto|FILE", "Add a polygenic effect; auto uses the markers.")
]


def analysis_options(
    method: Annotated[
        Literal["wlasso", "lasso", "ridge"], Option(help="wlasso is the weighted Lasso.")
    ] = "wlasso",
    order: Annotated[int, option("P", "1 is main effects alone; 3 adds triples.")] = 2,
    cv: Annotated[str, option("K|loo", "Folds, or leave-one-out.")] = "10",
    lam: Annotated[Number, option("X", "The Lasso penalty. Default: tuned.", "--lambda")] = None,
    delta: Annotated[Number, option("X", "The ridge penalty. Default: tuned.")] = None,
    pair_penalty: Annotated[
        str, option("auto|C", "How much more a pair is penalised than a main effect.")
    ] = "auto",
    seed: Annotated[int, option("N", "Decides the folds and the null draws.")] = 0,
    permutations: Annotated[
        int | None, option("N", "Null draws; 0 skips the findings. Default: scaled to the data.")
    ] = None,
    alpha: Annotated[float, option("A", "The genome-wide significance level.")] = 0.05,
    chromosomes: Annotated[
        list[str] | None, option("LIST", "Use only these, such as 1,4,X.")
    ] = None,
    maf: Annotated[Number, option("F", "Drop markers with a rarer minor allele.")] = None,
    ld_prune: Annotated[
        Number, option("R2", "Drop markers with a higher r2 to a kept one.")
    ] = None,
    ld_window: Annotated[int, option("N", "How many kept markers --ld-prune looks back.")] = 50,
    pcs: Annotated[int, option("K", "Adjust for this many principal components.")] = 0,
    family: Annotated[
        Literal["auto", "gaussian", "binomial"], option(None, "auto: binomial for two values.")
    ] = "auto",
    model: Annotated[
        Literal["additive", "dominant", "recessive"], option(None, "How the +1 allele acts.")
    ] = "additive",
    dominance: Annotated[
        bool, option(None, "Add dominance terms and their interactions.", "--dominance")
    ] = False,
    missing: Annotated[
        Literal["zero", "mean", "flanking"], option(None, "What stands for a missing call.")
    ] = "zero",
    cross: Annotated[
        Literal["backcross", "dh", "ril", "ril-sib", "f2"] | None,
        option(None, "For --missing flanking. Default: the file's, or what the calls show."),
    ] = None,
) -> "Options":
    from qtlscan.qtl.options import Options

    return Options(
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
    )


def _number_or_word(text: str, number: type[float]) -> Any:
    """Which words are allowed is for `Options` to say."""
    try:
        return number(text)
    except ValueError:
        return text.lower()
