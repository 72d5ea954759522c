"""Checking the arguments of a public function that has no dataclass of options."""

from qtlscan.common.options import Rule
from qtlscan.errors import InputError


def check_arguments(**arguments: tuple[object, Rule]) -> None:
    """Refuse every value that breaks its rule, by the name of its keyword."""
    problems = [
        f"{name} is {value!r:.60}. Give {rule.wanted}."
        for name, (value, rule) in arguments.items()
        if not rule.holds(value)
    ]
    if problems:
        raise InputError("\n".join(problems))
