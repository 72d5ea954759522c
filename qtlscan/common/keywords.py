"""Messages for callers in Python.

A message is written once, with the flags of the command line. On its way out of a public function,
`--missing mean` becomes `missing="mean"`. Text in double quotes or backticks stays as it is, since
that is a user's own name or another program's command.
"""

import functools
import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from qtlscan.common.options import Arguments, Outcome
from qtlscan.errors import InputError

_KEYWORDS = {"lambda": "lam", "trait": "traits"}
"""Those that are not their flag with underscores."""
_PROSE = """a adds an and are as asks at but by can cannot describe does for from has if in is keeps
leaves looks must names needs of on or predicts says takes that the to when which with would"""
"""Words that go on with the sentence after a flag, where any other word is the flag's value."""
_FLAG = re.compile(
    r"""(?P<kept>"[^"\n]*"|`[^`\n]*`)|(?<![^\s(])--(?P<flag>[a-z][a-z-]*[a-z])(?![\w-])"""
    rf"""(?:\ (?!(?:{"|".join(_PROSE.split())})\b|--|\()"""
    r"""(?P<value>"[^"\n]*"|'[^'\n]*'|\S*[^\s.,;:)]))?"""
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")


def in_keywords(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Have a public function's errors name its keywords."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Outcome:
        try:
            return function(*args, **kwargs)
        except InputError as error:
            error.args = (reworded(str(error), function),)
            raise

    return call


def warn_of(texts: Iterable[str], function: Callable[..., Any]) -> None:
    """Issue a public function's warnings, as coming from the line that called it."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("qtlscan."):
        level, frame = level + 1, frame.f_back
    for text in texts:
        warnings.warn(reworded(text, function), stacklevel=level)


def reworded(text: str, function: Callable[..., Any]) -> str:
    defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    return _FLAG.sub(lambda match: match["kept"] or _keyword(match, defaults), text)


def _keyword(match: re.Match[str], defaults: Mapping[str, Any]) -> str:
    name, value = match["flag"].replace("-", "_"), match["value"]
    name = name if name in defaults else _KEYWORDS.get(name, name)
    default, form = defaults.get(name), "{}"
    for outer, group in defaults.items():
        if name not in defaults and is_dataclass(group) and name in {f.name for f in fields(group)}:
            default, form = getattr(group, name), f"{outer}={type(group).__name__}({{}})"
    if default is False:
        return form.format(f"{name}=True") + (f" {value}" if value else "")
    if value is None:
        return name if form == "{}" else form.format(f"{name}=...")
    return form.format(f"{name}={_literal(value)}")


def _literal(word: str) -> str:
    if word in ("FILE", "NAME", "ADDRESS", "DIR", "K", "N"):
        return "..."
    if word == "inf":
        return "math.inf"
    return word if _NUMBER.fullmatch(word) or word[0] in "\"'" else f'"{word}"'
