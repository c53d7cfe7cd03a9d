"""A row of a table of options. Validation, flags, widgets and the reference page are all made from rows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from treewsv.errors import InputError


@dataclass(frozen=True)
class Option:
    """One thing a person can set.

    `kind` is bool, int, float, str, or tuple for a list of names. A default of None means "worked out
    from the data", and only then is None a valid value.
    """

    name: str
    kind: type
    default: Any
    label: str
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind not in (int, float):
            return {bool: "true or false", str: "text", tuple: "a list of names"}[self.kind]
        number = "a whole number" if self.kind is int else "a number"
        if self.low is None:
            return number
        if self.high is None:
            return f"{number} of at least {self.low:,}"
        return f"{number} from {self.low:,} to {self.high:,}"

    def words(self, value: Any) -> list[str]:
        """The command-line words that set this value."""
        if self.kind is bool:
            return [self.flag if value else "--no-" + self.flag[2:]]
        text = ",".join(value) if self.kind is tuple else str(value)
        return [f"{self.flag}={text}"] if text.startswith("-") else [self.flag, text]

    def check(self, value: Any) -> Any:
        """The value as a plain `kind`, or an InputError that says what is allowed."""
        if value is None and self.default is None:
            return None
        if self.kind is tuple and isinstance(value, str):
            value = [name.strip() for name in value.split(",") if name.strip()]
        if not self._accepts(value):
            raise InputError(f"{self.name} cannot be {value!r}. Set it to {self.allowed}.")
        return tuple(map(str, value)) if self.kind is tuple else self.kind(value)

    def _accepts(self, value: Any) -> bool:
        if self.kind is tuple:
            return isinstance(value, Iterable)
        if self.kind is bool:
            return isinstance(value, bool) or getattr(value, "dtype", None) == "bool"
        if self.kind is str:
            return isinstance(value, str) and (not self.choices or value in self.choices)
        return (
            isinstance(value, Integral if self.kind is int else Real)
            and not isinstance(value, bool)
            and math.isfinite(value)
            and (self.low is None or float(value) >= self.low)
            and (self.high is None or float(value) <= self.high)
        )


def by_name(*options: Option) -> dict[str, Option]:
    return {option.name: option for option in options}
