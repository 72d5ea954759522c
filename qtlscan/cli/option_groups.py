"""Several options that reach a command as one value."""

import functools
import inspect
from collections.abc import Callable, Sequence

Command = Callable[..., None]


def with_group(
    name: str, build: Callable[..., object], options: Sequence[inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """Fill a keyword-only parameter `name` by `build`, whose parameters are the options."""
    options = list(inspect.signature(build).parameters.values()) if options is None else options

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: object) -> None:
            value = build(**{option.name: arguments.pop(option.name) for option in options})
            command(**arguments, **{name: value})

        # Typer makes its options from the signature.
        own = inspect.signature(command).parameters.values()
        group = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
        parameters = [new for old in own for new in (group if old.name == name else [old])]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
