"""Rate formulas as programs for a stack machine, for the well-mixed and SDE models.

A program is an array of numbers, so one compiled kernel can evaluate any formula, and a new
formula needs no compiling.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import float64, njit
from numba.core import cgutils
from numba.extending import intrinsic

from rpscore.formulas.operators import C_NAMES, OPERATORS, ROUNDING, Backend
from rpscore.formulas.rate_formulas import Near, Node, RateFormula, Tree

# An instruction is three numbers, in one of these forms:
#   (the operator's index in OPERATORS, its number of arguments, 0)
#   (_PUSH_NUMBER, the number, 0)
#   (_PUSH_NEAR, the state that is counted, the state of the individual whose neighbours count)
Instruction = tuple[float, float, float]
INSTRUCTION_LENGTH = 3
_PUSH_NUMBER, _PUSH_NEAR = -1, -2
_DOUBLE = ir.DoubleType()


def program_of(rate_formula: RateFormula, before: tuple[int, ...]) -> list[Instruction]:
    """Translate a rate formula, divided by its peak, into instructions for `run_program`.

    `before` holds the states of the reaction's sites before it happens.
    """

    def instructions(tree: Tree) -> list[Instruction]:
        """Return the instructions that leave the value of this part of a formula on the stack."""
        if isinstance(tree, Node):
            pushes = [step for argument in tree.arguments for step in instructions(argument)]
            return [*pushes, (list(OPERATORS).index(tree.name), len(tree.arguments), 0)]
        if isinstance(tree, Near):
            return [(_PUSH_NEAR, tree.state, before[tree.site])]
        return [(_PUSH_NUMBER, float(tree), 0)]

    return instructions(Node("/", (rate_formula.tree, rate_formula.peak)))


@njit(error_model="numpy")
def run_program(program: np.ndarray, counts: np.ndarray, N: float, stack: np.ndarray) -> float:
    """Evaluate a rate formula that `program_of` has translated. A negative value or NaN gives 0.

    `counts` says how many of the population's N places are in each state. `near(B)` is the share
    of B among the N - 1 places other than the reacting one. `stack` is scratch space.
    """
    top = -1
    for code, value, reacting_state in program:
        if code >= 0:
            last, top = top, top + 1 - int(value)
            x, y, z = stack[top], stack[top + (last > top)], stack[last]
            stack[top] = _apply(int(code), x, y, z)  # type: ignore[call-arg]
        else:
            top += 1
            others = counts[int(value)] - (value == reacting_state) if code == _PUSH_NEAR else 0.0
            stack[top] = value if code == _PUSH_NUMBER else max(others, 0.0) / (N - 1)
    return stack[0] if stack[0] > 0 else 0.0


@intrinsic
def _apply(_: Any, code: Any, x: Any, y: Any, z: Any) -> Any:
    """Apply the operator with the index `code` in `OPERATORS` to as many of x, y, z as it takes.

    numba cannot loop over a table of Python functions. So while it compiles a caller, this writes
    an LLVM `switch` with a case for each entry of the table.
    """

    def write_switch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Write LLVM code that jumps to the operator with the index values[0], and applies it."""
        backend, end = _llvm_backend(builder), builder.append_basic_block()
        result = cgutils.alloca_once_value(builder, _DOUBLE(np.nan))
        switch = builder.switch(values[0], end)
        for index, operator in enumerate(OPERATORS.values()):
            switch.add_case(index, case := builder.append_basic_block())
            builder.position_at_end(case)
            builder.store(operator.definition(backend, *values[1:][: operator.arguments]), result)
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    return float64(code, x, y, z), write_switch


def _llvm_backend(builder: Any) -> Backend:
    """Return primitives for formulas that write LLVM code for scalars in double precision."""
    zero = _DOUBLE(0)

    def call_c_function(name: str, *arguments: Any) -> Any:
        """Write a call of a function of C's maths library, such as "exp"."""
        signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        function.attributes.add("readnone")  # It is pure, so LLVM may inline it.
        return builder.call(function, arguments)

    def compare(sign: str, x: Any, y: Any) -> Any:
        """Write a comparison that gives 1 or 0, and takes a rounding error for no difference."""
        difference = builder.fsub(x, y)
        tolerance = builder.fmul(_DOUBLE(ROUNDING), call_c_function("fabs", x))
        is_rounding = builder.fcmp_ordered("<", call_c_function("fabs", difference), tolerance)
        difference = builder.select(is_rounding, zero, difference)
        # As in Python, != is the only comparison that holds for NaN.
        test = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return builder.uitofp(test(sign, difference, zero), _DOUBLE)

    return Backend(
        add=builder.fadd,
        subtract=builder.fsub,
        multiply=builder.fmul,
        divide=builder.fdiv,
        power=lambda x, y: call_c_function("pow", x, y),
        negative=builder.fneg,
        minimum=lambda x, y: builder.select(builder.fcmp_ordered("<", y, x), y, x),
        maximum=lambda x, y: builder.select(builder.fcmp_ordered(">", y, x), y, x),
        compare=compare,
        where=lambda test, x, y: builder.select(builder.fcmp_ordered("==", test, zero), y, x),
        elementary=lambda name, x: call_c_function(C_NAMES.get(name, name), x),
    )
