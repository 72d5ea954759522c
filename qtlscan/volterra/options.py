"""The options of the two filters, declared once for Python and for the command line."""

from dataclasses import KW_ONLY, MISSING, dataclass
from math import inf
from typing import Literal

from qtlscan.common.options import check_options, number, option, whole
from qtlscan.errors import InputError

MAX_ORDER = 20
MEMORY = whole(1, 2**31 - 1, "a whole number of samples from 1")
ORDER = whole(1, MAX_ORDER)
POSITIVE = number(lambda value: 0 < value < inf, "a positive number")
NOT_NEGATIVE = number(lambda value: 0 <= value < inf, "a number from 0")


@dataclass(eq=False)
class SharedOptions:
    """Those of both filters."""

    memory: int = option(MISSING, "The output depends on input lags 0 to L - 1.", "L", MEMORY)
    order: int = option(MISSING, "The highest power. 1 is a linear filter.", "P", ORDER)
    _: KW_ONLY
    lam: float | None = option(
        None, "The Lasso penalty. Default: from the data.", "X", POSITIVE, flag="--lambda"
    )
    standardize: bool = option(
        True, "Whether the penalties apply to signals of unit size, or in the signals' own units."
    )


@dataclass(eq=False, kw_only=True)
class DelayOption:
    delay: int | Literal["auto"] = option(
        0,
        "Samples by which the output lags the input, or auto to find that from the data.",
        "N|auto",
        whole(-(2**31), 2**31, "auto or a whole number of samples"),
    )


@dataclass(eq=False, kw_only=True)
class FilterOptions(DelayOption, SharedOptions):
    """Those of a fit to whole records."""

    feedback: int = option(
        0, "Output lags 1 to K are inputs too (polynomial NARX).", "K", whole(0, 2**31)
    )
    terms: Literal["all", "powers", "gmp"] | None = option(
        None,
        "All products, no cross terms, or the generalised memory polynomial. Default: all, and "
        "gmp for complex signals.",
    )
    max_terms: int | None = option(
        None,
        "Keep at most this many terms besides the constant, and refit them by least squares.",
        "N",
        whole(1),
    )
    refine: Literal["auto", "always", "never"] = option(
        "auto",
        "With feedback: refit the chosen terms by their free-run error. auto does if "
        "cross-validation shows a gain.",
    )
    method: Literal["wlasso", "lasso", "ridge", "ls"] = option(
        "wlasso", "wlasso is the weighted Lasso, and ls least squares."
    )
    delta: float | None = option(
        None, "The ridge penalty. Default: from the data.", "X", NOT_NEGATIVE
    )
    order_penalty: float | None = option(
        None,
        "How much more each order is penalised than the one below. Default: 1, or tuned for a "
        "short record with all products and no feedback.",
        "C",
        number(lambda value: value >= 0.01, "a number from 0.01"),
    )
    cv: int | Literal["loo"] = option(
        10,
        "Contiguous blocks, or leave-one-out.",
        "K|loo",
        whole(2, wanted="loo or a number of blocks from 2"),
    )
    threads: int | None = option(None, "Default: all allowed cores.", "N", whole(1))


@dataclass(eq=False, kw_only=True)
class TrackerOptions(SharedOptions):
    """Those of a filter that learns sample by sample."""

    method: Literal["wlasso", "lasso", "rls"] = option(
        "wlasso", "The recursive weighted Lasso, Lasso or least squares."
    )
    forgetting: float = option(
        1.0,
        "Remember about 1 / (1 - B) samples. 1 forgets nothing.",
        "B",
        number(lambda value: 0.5 <= value <= 1, "a forgetting factor from 0.5 to 1, such as 0.999"),
    )
    delta: float | None = option(
        None, "The ridge. Default: 0.01 for rls, 1 for wlasso.", "X", POSITIVE
    )


def check_filter(options: FilterOptions | TrackerOptions) -> None:
    """Refuse each bad value, and a penalty that the method does not have."""
    check_options(options)
    method = options.method
    if options.lam is not None and method not in ("wlasso", "lasso"):
        raise InputError(f"The method {method} has no lambda, so --lambda must be left out.")
    if options.delta is not None and method not in ("wlasso", "ridge", "rls"):
        raise InputError(f"The method {method} has no delta, so --delta must be left out.")
    if isinstance(options, FilterOptions):
        if options.max_terms and method not in ("wlasso", "lasso"):
            raise InputError(f"The method {method} keeps every term, so --max-terms needs a Lasso.")
        if options.refine == "always" and not options.feedback:
            raise InputError("--refine always needs --feedback: without it there is no free run.")
    if options.delta == 0 and method != "ridge":
        raise InputError(f"--delta is 0. Give a positive number for the method {method}.")
