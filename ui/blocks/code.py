"""Results together with the Python that computes them, so that the script cannot drift from them.

A view states a computation once, as a `Call`. Running it gives the numbers for the page, and its
`code` is the line for the script. Every plain value is written by `repr`, so text stays text.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

import ivcore as iv

Result = TypeVar("Result")
_WIDEST = 80


@dataclass(frozen=True)
class Code:
    """Some Python: an expression, or whole statements. The statements in `needs` go before it."""

    text: str
    needs: tuple["Code", ...] = ()

    def statements(self) -> Iterator[str]:
        """All that it needs, in an order that runs, and then itself. Some may come twice."""
        for earlier in self.needs:
            yield from earlier.statements()
        yield self.text


class Value(NamedTuple, Generic[Result]):
    """A result, and an expression for it."""

    value: Result
    code: Code

    def named(self, variable: str) -> "Value[Result]":
        """The same, with a variable of its own in the script."""
        assignment = Code(f"{variable} = {self.code.text}", self.code.needs)
        return Value(self.value, Code(variable, (assignment,)))

    def attribute(self, name: str) -> "Value[Any]":
        return Value(getattr(self.value, name), Code(f"{self.code.text}.{name}", self.code.needs))

    def item(self, key: Any) -> "Value[Any]":
        container: Any = self.value
        return Value(container[key], Code(f"{self.code.text}[{key!r}]", self.code.needs))

    def printed(self) -> Code:
        return Code(f"print({self.code.text})", self.code.needs)


def public(thing: Result) -> Value[Result]:
    """One of the package's rules or targets, whose `repr` is the call that makes it."""
    return Value(thing, Code(f"iv.{thing!r}"))


def _bracketed(opening: str, parts: list[str], closing: str) -> str:
    """On one line if that is short enough, and otherwise on a line each."""
    line = opening + ", ".join(parts) + closing
    if len(line) <= _WIDEST and "\n" not in line:
        return line
    lines = ["    " + part.replace("\n", "\n    ") + ",\n" for part in parts]
    return f"{opening}\n{''.join(lines)}{closing}"


def _needs(values: list[Value[Any]]) -> tuple[Code, ...]:
    return tuple(dict.fromkeys(need for value in values for need in value.code.needs))


def as_value(given: Any) -> Value[Any]:
    """From a `Value`, a plain value, or a list or dict of either."""
    if isinstance(given, Value):
        return given
    if isinstance(given, dict):
        entries = {key: as_value(entry) for key, entry in given.items()}
        parts = [f"{key!r}: {entry.code.text}" for key, entry in entries.items()]
        code = Code(_bracketed("{", parts, "}"), _needs([*entries.values()]))
        return Value({key: entry.value for key, entry in entries.items()}, code)
    if isinstance(given, list):
        items = [as_value(item) for item in given]
        code = Code(_bracketed("[", [item.code.text for item in items], "]"), _needs(items))
        return Value([item.value for item in items], code)
    return Value(given, Code(repr(given)))


@cache
def _function(function: Callable[..., Any]) -> Value[Any]:
    """A function of ivcore or pandas goes by its name. Any other is copied into the script."""
    name = function.__name__
    for alias, module in (("iv", iv), ("pd", pd)):
        if getattr(module, name, None) is function:
            return Value(function, Code(f"{alias}.{name}"))
    return Value(function, Code(name, (Code(inspect.getsource(function).rstrip()),)))


class Call:
    """A call that can be both made and written down.

    Args:
        function: a public one of ivcore or pandas; a method, as `value.attribute(name)`; or a
            function of the view's own. The script gets a copy of that, so it may use only `iv`'s
            public names, `pd` and `np`.
        arguments, options: each as `as_value` takes it.
    """

    def __init__(self, function: Any, /, *arguments: Any, **options: Any) -> None:
        self._function = function if isinstance(function, Value) else _function(function)
        self._arguments = [as_value(argument) for argument in arguments]
        self._options = {name: as_value(option) for name, option in options.items()}

    @property
    def code(self) -> Code:
        parts = [argument.code.text for argument in self._arguments]
        parts += [f"{name}={option.code.text}" for name, option in self._options.items()]
        needs = _needs([*self._arguments, *self._options.values(), self._function])
        return Code(_bracketed(f"{self._function.code.text}(", parts, ")"), needs)

    def run(self) -> Value[Any]:
        arguments = [argument.value for argument in self._arguments]
        options = {name: option.value for name, option in self._options.items()}
        return self.giving(self._function.value(*arguments, **options))

    def giving(self, result: Result) -> Value[Result]:
        """In place of `run`, where the workspace holds the result already."""
        return Value(result, self.code)
