"""A command's options, made from the dataclass that declares them."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from qtlscan.common.options import Names, Option, alternatives, flag_of, words_of
from qtlscan.io.options import TABLE_OPTIONS, ReadOptions

Command = Callable[..., None]


def with_options(
    name: str,
    group: Any,
    only: Collection[str] | None = None,
    defaults: Mapping[str, Any] | None = None,
) -> Callable[[Command], Command]:
    """Fill a command's keyword-only parameter `name` with a dataclass, from its options.

    `defaults` has those in which the command differs from the dataclass.
    """
    declared = [each for each in _declared(group) if only is None or each.name in only]
    options = [_parameter(each, (defaults or {}).get(each.name, each.default)) for each in declared]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {each.name: _value(each, arguments.pop(each.name)) for each in declared}
            command(**arguments, **{name: _build(group, given)})

        # Typer makes its options from the signature.
        own = inspect.signature(command).parameters.values()
        parameters = [
            new.replace(kind=new.KEYWORD_ONLY)
            for old in own
            for new in (options if old.name == name else [old])
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _declared(group: Any) -> Iterator[Field[Any]]:
    """The fields that are options, and last those of the dataclasses among them."""
    yield from (each for each in fields(group) if not is_dataclass(each.type))
    for each in fields(group):
        if is_dataclass(each.type):
            yield from _declared(each.type)


def _build(group: Any, given: Mapping[str, Any]) -> Any:
    own = {each.name: given[each.name] for each in fields(group) if each.name in given}
    inner = {
        each.name: _build(each.type, given) for each in fields(group) if is_dataclass(each.type)
    }
    return group(**own, **inner)


def _parameter(declared: Field[Any], default: Any) -> inspect.Parameter:
    own: Option = declared.metadata["option"]
    flag, kind = flag_of(declared), _type_as_typed(declared)
    if flag.startswith("--"):
        how = typer.Option(flag, metavar=own.metavar, help=own.help)
    else:
        how = typer.Argument(metavar=flag, help=own.help, show_default=False)
    if default is MISSING:
        default = inspect.Parameter.empty
    elif declared.type == Names:
        default = None
    elif kind is str and default is not None:
        default = str(default)
    kind = kind | None if default is None else kind
    by_name = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(
        declared.name, by_name, default=default, annotation=Annotated[kind, how]
    )


def _type_as_typed(declared: Field[Any]) -> Any:
    """The type that Typer converts the user's text to."""
    if declared.type == Names:
        return list[str]
    if isinstance(declared.type, str):  # A table's type is quoted, to spare importing pandas.
        return Path if declared.metadata["option"].metavar in (None, "FILE") else str
    words, kinds = words_of(declared.type), set(alternatives(declared.type)) - {type(None)}
    if not words:
        return kinds.pop()
    return Literal[*words] if len(kinds) == 1 else str


def _value(declared: Field[Any], typed: Any) -> Any:
    """What the dataclass gets. Which values are allowed is for it to say."""
    if declared.type == Names and (separator := declared.metadata["option"].separator):
        return [name.strip() for names in typed or () for name in names.split(separator)]
    for number in {int, float} & set(alternatives(declared.type)) if isinstance(typed, str) else ():
        try:
            return number(typed)
        except ValueError:
            return typed.lower()
    return typed


with_read_options = with_options("reading", ReadOptions)
with_table_options = with_options("reading", ReadOptions, TABLE_OPTIONS)
