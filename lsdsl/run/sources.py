"""The user's functions in problems and expressions, whose source a worker needs in order to compile them."""

import inspect
from collections.abc import Iterable
from typing import Any

from lsdsl.base.functions import functions_within
from lsdsl.base.marks import is_library
from lsdsl.compiler.front.source import tree_of
from lsdsl.model.problem import Problem, definition_of
from lsdsl.toolkit.expressions import Expression, call_of


def users_functions(value: Any) -> list[Any]:
    """The combinators and functions in some expressions that the library does not have."""
    if isinstance(value, Expression):
        value = call_of(value).factory, *(argument for _, argument in call_of(value).bound)
    if isinstance(value, tuple | dict):
        parts = value.values() if isinstance(value, dict) else value
        return [found for part in parts for found in users_functions(part)]
    return [value] if inspect.isfunction(value) and not is_library(value) else []


def read_sources(problems: Iterable[Problem], expressions: Iterable[Expression | None]) -> None:
    """What has been read travels to the workers, which cannot see a notebook's cells."""
    functions = users_functions(tuple(expressions))
    for definition in map(definition_of, problems):
        if definition.problem.native:
            functions += [definition.cost, definition.violation, *definition.parts_functions()]
    for function in filter(inspect.isfunction, dict.fromkeys(functions)):
        for part in functions_within(function):
            if not is_library(part):
                tree_of(part)
