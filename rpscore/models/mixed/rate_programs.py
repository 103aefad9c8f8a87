"""Laws as programs for a stack, which compiled code can run without being compiled for them."""

import math

import numpy as np
from numba import njit

from rpscore.formulas.formula import ROUNDING
from rpscore.formulas.rate_formulas import Near, Node, RateFormula, Tree

# Those of two values come first. The codes are the indices.
_OPERATIONS = (
    *("+", "-", "*", "/", "min", "max", "^", "<", "<=", ">", ">=", "==", "!="),
    *("negative", "abs", "round", "exp", "log", "sqrt", "sin", "cos", "tanh"),
    *("where", "number", "near"),
)
_NEGATIVE, _WHERE, _NUMBER, _NEAR = map(_OPERATIONS.index, ("negative", "where", "number", "near"))
_POWER, _LESS, _EXP, _LOG = map(_OPERATIONS.index, ("^", "<", "exp", "log"))
_SQRT, _SIN, _COS, _TANH = map(_OPERATIONS.index, ("sqrt", "sin", "cos", "tanh"))
INSTRUCTION = 3  # numbers: the code, and a number or a state, and the state of the site that looks


def program_of(
    rate_formula: RateFormula, before: tuple[int, ...]
) -> list[tuple[float, float, float]]:
    """That of its share, for a reaction whose sites are in the states `before`."""

    def instructions(tree: Tree) -> list[tuple[float, float, float]]:
        if isinstance(tree, Node):
            arguments = [own for argument in tree.arguments for own in instructions(argument)]
            return [*arguments, (_OPERATIONS.index(tree.name), 0, 0)]
        if isinstance(tree, Near):
            return [(_NEAR, tree.state, before[tree.site])]
        return [(_NUMBER, float(tree), 0)]

    return instructions(Node("/", (rate_formula.tree, rate_formula.peak)))


@njit(error_model="numpy")
def run_program(program: np.ndarray, counts: np.ndarray, N: float, stack: np.ndarray) -> float:
    """`near` is the share among all other places."""
    top = -1
    for code, value, looker in program:
        if code >= _NUMBER:
            top += 1
            others = counts[int(value)] - (value == looker) if code == _NEAR else 0.0
            stack[top] = value if code == _NUMBER else max(others, 0.0) / (N - 1)
        elif code == _WHERE:
            top -= 2
            stack[top] = stack[top + 1] if stack[top] else stack[top + 2]
        elif code >= _NEGATIVE:
            stack[top] = _of_one(int(code), stack[top])
        else:
            top -= 1
            stack[top] = _of_two(int(code), stack[top], stack[top + 1])
    return stack[0] if stack[0] > 0 else 0.0


@njit(error_model="numpy")
def _of_one(code: int, x: float) -> float:
    if code == _EXP:
        return np.exp(x)
    if code == _LOG:
        return np.log(x)
    if code == _SQRT:
        return np.sqrt(x)
    if code == _SIN:
        return math.sin(x)
    if code == _COS:
        return math.cos(x)
    if code == _TANH:
        return math.tanh(x)
    return (-x, abs(x), np.rint(x))[code - _NEGATIVE]


@njit(error_model="numpy")
def _of_two(code: int, x: float, y: float) -> float:
    if code < _POWER:
        return (x + y, x - y, x * y, x / y, min(x, y), max(x, y))[code]
    if code == _POWER:
        return x**y
    gap = 0.0 if abs(x - y) < ROUNDING * abs(x) else x - y
    return 1.0 if (gap < 0, gap <= 0, gap > 0, gap >= 0, gap == 0, gap != 0)[code - _LESS] else 0.0
