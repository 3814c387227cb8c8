"""Works out the model's formulas, so that a viewer that does not recalculate shows their values.

A formula is Excel's, with the model's names in place of references. A yearly line's name is its
cell in the same year; `x[-1]` and `x[+1]` are the years before and after, which are empty beyond
the ends; `x[:]` is every year, and `x[1:]` every year but year 0.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import root_scalar

from capfirm.presentation.workbook.model import STEPS, Line

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: lambda a, b: np.subtract(a, b, dtype=float),
    ast.Mult: lambda a, b: np.multiply(a, b, dtype=float),
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: operator.neg,
    ast.Eq: operator.eq,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def _numbers(*arguments: Any) -> list[float]:
    """The numbers among the arguments. Excel's functions over ranges ignore text."""
    cells = (cell for each in arguments for cell in (each if isinstance(each, list) else [each]))
    return [cell for cell in cells if not isinstance(cell, str)]


def _npv(rate: float, flows: list[float]) -> float:
    return float(np.polynomial.polynomial.polyval(1 / (1 + rate), [0, *flows]))


def _irr(flows: list[float], guess: float) -> float:
    """The rate near `guess` at which the NPV is zero, or NaN. Excel too iterates from a guess."""
    found = root_scalar(_npv, args=(flows,), method="secant", x0=guess, x1=guess + 1e-4, xtol=1e-12)
    return float(found.root) if found.converged else np.nan


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ABS": abs,
    "AND": lambda *conditions: all(conditions),
    "AVERAGE": lambda cells: np.divide(sum(_numbers(cells)), len(_numbers(cells))),
    "COUNT": lambda cells: len(_numbers(cells)),
    "EXP": np.exp,
    "IFERROR": lambda value, otherwise: value if np.isfinite(value) else otherwise,
    "IRR": _irr,
    "ISNUMBER": lambda value: not isinstance(value, str),
    "MAX": lambda *cells: max(_numbers(*cells), default=0),
    "MIN": lambda *cells: min(_numbers(*cells), default=0),
    "N": lambda value: 0 if isinstance(value, str) else value,
    "NPV": _npv,
    "OR": lambda *conditions: any(conditions),
    "PMT": lambda rate, years, loan: -loan / _npv(rate, [1] * int(years)),
    "SUM": lambda *cells: sum(_numbers(*cells)),
    "SUMPRODUCT": np.sum,
}


class Calculation:
    """`given` holds the lines that have no formula: a value, or a list with one for each year."""

    def __init__(self, lines: Mapping[str, Line], given: Mapping[str, Any]) -> None:
        self.lines, self.given, self.years = lines, {**given, "step": STEPS}, given["year"]
        self._values: dict[tuple[str, int], Any] = {}

    def row(self, name: str) -> list[Any]:
        is_by_step = name in self.lines and self.lines[name].axis == "step"
        return [self.value(name, column) for column in (STEPS if is_by_step else self.years)]

    def value(self, name: str, year: int = 0) -> Any:
        if name in self.given:
            found = self.given[name]
            return found[year] if isinstance(found, list) else found
        line = self.lines[name]
        key = (name, year if line.axis else 0)
        if key not in self._values:
            with np.errstate(all="ignore"):  # An error is a NaN, which IFERROR replaces.
                found = self._evaluated(_parsed(line.formula), year)
            self._values[key] = found.item() if isinstance(found, np.generic) else found
        return self._values[key]

    def _evaluated(self, node: ast.expr, year: int) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self.value(name, year)
            case ast.Subscript(ast.Name(name), ast.Slice(first)):
                return self.row(name)[ast.literal_eval(first) if first else 0 :]
            case ast.Subscript(ast.Name(name), shift):
                other = year + ast.literal_eval(shift)
                return self.value(name, other) if other in self.years else 0
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._evaluated(operand, year))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                sides = (self._evaluated(side, year) for side in (left, right))
                arrays = (np.array(side) if isinstance(side, list) else side for side in sides)
                return _OPERATORS[type(sign)](*arrays)
            case ast.Call(ast.Name("IF"), [condition, yes, no]):
                return self._evaluated(yes if self._evaluated(condition, year) else no, year)
            case ast.Call(ast.Name(function), arguments):
                return _FUNCTIONS[function](*(self._evaluated(each, year) for each in arguments))
        raise NotImplementedError(ast.unparse(node))


@cache
def _parsed(formula: str) -> ast.expr:
    python = re.sub(r"(?<![<>])=", "==", formula).replace("^", "**")
    return ast.parse(python, mode="eval").body
