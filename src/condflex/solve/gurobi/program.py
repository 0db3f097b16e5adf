"""A mixed-integer nonlinear program as plain data, so that it can be sized without gurobipy."""

import math
from collections import Counter
from typing import Literal, NamedTuple

from condflex.sets.expression import Expression, Recorder, Value
from condflex.sets.tape import INPUT

Kind = Literal["product", "ball", "relu", "softplus", "exp", "power", "log", "sin", "cos", "tanh"]


class Variable(NamedTuple):
    """The bounds and the type of one variable."""

    lower: float
    upper: float
    binary: bool


class Row(NamedTuple):
    """value <= 0, or value = 0 if `equal`; only while the binary `switch` is 1, if there is one."""

    value: Value
    equal: bool = False
    switch: int | None = None


class Relation(NamedTuple):
    """result = kind(arguments), by column. For a ball, result >= the sum of their squares."""

    kind: Kind
    result: int
    arguments: tuple[int, ...]
    exponent: float = 1.0


class Term(NamedTuple):
    """A linear expression in the program's variables, and what is known of its range."""

    value: Value
    lower: float = -math.inf
    upper: float = math.inf


def column(variable: Value) -> int:
    """The position in its program of an expression that is a single variable."""
    assert isinstance(variable, Expression)
    (key,) = variable.terms
    return key


class GurobiProgram:
    """Variables, linear rows and nonlinear relations. `GurobiSession` loads and solves it."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.rows: list[Row] = []
        self.relations: list[Relation] = []
        self._columns = Recorder(0)

    def variable(
        self, lower: float = -math.inf, upper: float = math.inf, binary: bool = False
    ) -> Expression:
        self.variables.append(Variable(lower, upper, binary))
        return self._columns.add(INPUT, [])

    def binary(self) -> Expression:
        return self.variable(0.0, 1.0, binary=True)

    def pinned(self, term: Term) -> Expression:
        """A new variable that equals the term."""
        variable = self.variable(term.lower, term.upper)
        self.equal(variable, term.value)
        return variable

    def as_variable(self, term: Term) -> Expression:
        """Like `pinned`, unless the term is a variable already."""
        value = term.value
        if isinstance(value, Expression) and (value.constant, *value.terms.values()) == (0, 1):
            return value
        return self.pinned(term)

    def at_most(self, small: Value, large: Value, switch: Value | None = None) -> None:
        self.rows.append(Row(small - large, switch=None if switch is None else column(switch)))

    def equal(self, left: Value, right: Value) -> None:
        self.rows.append(Row(left - right, equal=True))

    def relate(self, kind: Kind, result: Value, *arguments: Value, exponent: float = 1.0) -> None:
        self.relations.append(
            Relation(kind, column(result), tuple(map(column, arguments)), exponent)
        )

    def size(self) -> dict[str, int]:
        """Before presolve, in Gurobi's kinds."""
        binaries = sum(variable.binary for variable in self.variables)
        switched = sum(row.switch is not None for row in self.rows)
        kinds = Counter(relation.kind for relation in self.relations)
        quadratic = kinds["product"] + kinds["ball"]
        return {
            "continuous_variables": len(self.variables) - binaries,
            "integer_variables": binaries,
            "linear_constraints": len(self.rows) - switched,
            "general_constraints": len(self.relations) - quadratic + switched,
            "quadratic_constraints": quadratic,
        }
