"""A program written against a release keeps working: all that a release offered is still there.

`python -m tests.test_public_surface > tests/samples/surface-VERSION.json` records a new release.
"""

import inspect
import json
import re
import warnings
from functools import cache
from pathlib import Path

import pytest
import typer

import qtlscan
from qtlscan import recoverability
from qtlscan.cli import app

DATA = Path(__file__).parents[1] / "data"
RELEASES = sorted((Path(__file__).parent / "samples").glob("surface-*.json"))
DELIBERATE = {
    "commands / qtlscan fit / --missing / default was zero and is auto",
    "python / qtlscan.fit / missing / default was 'zero' and is 'auto'",
}
"""Under auto the penalised fit still takes zeros, and the findings take expected calls."""
TABLES = ("findings", "scan", "effects", "cv", "markers", "genotype_means")


def parameters(function):
    """Each one's place if it can be given by position, and its default if it has one."""
    found = {}
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        found[name] = {}
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found[name]["place"] = place
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, str | float | int | tuple | None)
            found[name]["default"] = repr(parameter.default) if is_plain else "an object"
        elif parameter.kind is not parameter.VAR_KEYWORD:
            found[name]["required"] = True
    return found


def python_names():
    found = {}
    for module in (qtlscan, recoverability):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            # Users get a Result from fit or load, and an InputError from bad input.
            is_called = callable(value) and value not in (qtlscan.Result, qtlscan.InputError)
            found[name] = parameters(value) if is_called else {}
            for member, part in inspect.getmembers(value) if inspect.isclass(value) else ():
                home = getattr(getattr(part, "fget", part), "__module__", "") or ""
                if not member.startswith("_") and home.startswith("qtlscan"):
                    found[f"{name}.{member}"] = parameters(part) if callable(part) else {}
    return found


def commands(command=None, name="qtlscan"):
    command = command or typer.main.get_command(app)
    context = typer.Context(command)
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    found = {name: {f"argument {place}": {} for place in range(len(arguments))}}
    for option in command.params:
        for flag in option.opts if option not in arguments else ():
            listed = re.search(r"((?:[\w-]+\|)+[\w-]+)[\]>]", option.get_help_record(context)[0])
            choices = listed[1].split("|") if listed else ()
            found[name][flag] = {
                "takes_value": not option.is_flag,
                "default": str(option.default),
                **({"repeatable": True} if option.multiple else {}),
                **({"required": True} if option.required else {}),
                **({"choices": {str(choice): {} for choice in choices}} if choices else {}),
            }
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def result_names():
    def keys(record):
        return {k: keys(v) if isinstance(v, dict) else {} for k, v in record.items()}

    with warnings.catch_warnings(action="ignore"):
        result = qtlscan.fit(DATA / "genotypes.csv", DATA / "phenotype.csv", cv=3, permutations=64)
    tables = {name: {column: {} for column in getattr(result, name).columns} for name in TABLES}
    return tables | {"summary": keys(result.summary) | {"inputs": {}}}


@cache
def surface():
    return {"python": python_names(), "commands": commands(), "result": result_names()}


def breaks(then, now, path=()):
    """What has gone or changed, and what a caller must now give and did not have to."""
    if not isinstance(then, dict):
        return [] if then == now else [f"{' / '.join(path)} was {then} and is {now}"]
    found = []
    for key in then.keys() - {"required"}:
        at = (*path, key)
        found += breaks(then[key], now[key], at) if key in now else [f"{' / '.join(at)} is gone"]
    for key, part in now.items():
        if isinstance(part, dict) and "required" in part and "required" not in then.get(key, {}):
            found.append(f"{' / '.join((*path, key))} is now required")
    return sorted(found)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(release):
    assert set(breaks(json.loads(release.read_text()), surface())) <= DELIBERATE


def test_each_kind_of_break_is_seen():
    then = {"f": {"a": {"place": 0}, "b": {"default": "1"}, "c": {"required": True}}}
    now = {"f": {"a": {"place": 1}, "c": {"default": "2"}, "d": {"required": True}}}
    assert breaks(then, now) == [
        "f / a / place was 0 and is 1",
        "f / b is gone",
        "f / d is now required",
    ]
    assert RELEASES


if __name__ == "__main__":
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in names.items())
        + "\n }"
        for part, names in surface().items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
