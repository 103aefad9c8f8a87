"""Turns Python functions into machine code by tracing them.

numba has no vector type, and cannot unroll a loop over a game's reactions. So a `kernel` is a
Python function that runs once, while numba compiles, on the symbolic values of `symbols.py`. Plain
Python loops and conditions in it are resolved then; `loop`, `repeat_while` and `when` become the
loops and branches of the machine code.
"""

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rpscore._files import fingerprint
from rpscore.jit.cache import compiled
from rpscore.jit.symbols import BUILDER, Array, Value

_BODIES: dict[str, Callable[..., None]] = {}
_SPECIALISING = threading.Lock()


class Variable:
    """A variable of the machine code, for a value that changes inside a traced loop or branch.

    Reading `value` emits a load, and assigning to it emits a store.
    """

    def __init__(self, initial: Value | int) -> None:
        """Emit code that reserves memory for the variable, and gives it its `initial` value."""
        initial = initial if isinstance(initial, Value) else Value(initial)
        self._slot = cgutils.alloca_once(BUILDER.get(), initial.ir.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(BUILDER.get().load(self._slot))

    @value.setter
    def value(self, value: Value) -> None:
        BUILDER.get().store(value.ir, self._slot)


def repeat_while(condition: Callable[[], Value], likely: bool = True) -> Iterator[None]:
    """Emit a while loop of the machine code, when used as `for _ in repeat_while(condition)`.

    Python runs the body once, to emit it. `likely=False` tells the compiler that it is seldom
    entered.
    """
    builder = BUILDER.get()
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    branch = builder.cbranch(condition().ir, body, end)
    if not likely:
        branch.set_weights([1, 999])
    builder.position_at_end(body)
    yield
    builder.branch(test)
    builder.position_at_end(end)


def loop(start: Value | int, stop: Value | int, step: int = 1) -> Iterator[Value]:
    """Emit a counting loop of the machine code, when used like `range` in a `for` statement.

    Python runs the body once, with a symbolic counter.
    """
    counter = Variable(start)
    for _ in repeat_while(lambda: counter.value < stop):
        yield counter.value
        counter.value += step


def barrier(arrivals: Array, expected: Value) -> None:
    """Emit code that makes a thread wait for the other threads.

    Each adds 1 to the shared counter `arrivals[0]`, and waits until that has reached `expected`.
    """
    builder = BUILDER.get()
    signature = ir.FunctionType(ir.IntType(32), [])
    give_way = cgutils.get_or_insert_function(builder.module, signature, "sched_yield")
    arrivals.add_atomically(1)
    for _ in repeat_while(lambda: arrivals.add_atomically(0) < expected):
        builder.call(give_way, [])


def when(condition: Value, likely: bool | None = None) -> Any:
    """Emit an `if` of the machine code, when used as `with when(condition)`."""
    return BUILDER.get().if_then(condition.ir, likely)


@intrinsic(prefer_literal=True)
def _trace(_: Any, name: Any, arguments: Any) -> Any:
    """Insert the traced kernel with this `name` into the numba function that calls this.

    numba runs this while it compiles, with the types of the arguments.
    """

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Wrap numba's arguments as symbolic values, and run the kernel's body to emit its code."""
        traced: list[Array | Value] = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, value).data
                traced.append(Array(data, context.get_data_type(kind.dtype)))
            else:
                traced.append(Value(value))
        BUILDER.set(builder)
        _BODIES[name.literal_value](*traced)
        return context.get_dummy_value()

    return types.void(name, arguments), write


def kernel(body: Callable[..., None]) -> Callable[[Hashable], Callable[..., None]]:
    """Decorate a function that is to be traced into machine code.

    `body(constants, *arguments)` is then called as `body(constants)(*arguments)`, and is compiled
    once for each value of `constants`. The arguments are contiguous arrays and integers.
    """

    @cache
    def specialise(constants: Hashable) -> Callable[..., None]:
        """Return the kernel's body as a numba function, with these compile-time constants fixed."""
        name = f"{body.__name__}_{fingerprint([body.__module__, repr(constants)])}"
        _BODIES[name] = partial(body, constants)

        def run(*arguments: Any) -> None:
            """Run the traced kernel. numba replaces this call with the kernel's machine code."""
            _trace(name, arguments)  # type: ignore[call-arg]

        run.__qualname__ = name  # gives each specialisation cache files of its own
        return compiled(run)

    def specialise_once(constants: Hashable) -> Callable[..., None]:
        """Return the compiled kernel for these constants, which all threads share."""
        with _SPECIALISING:  # or two threads would each compile a kernel of their own
            return specialise(constants)

    return specialise_once


def group_arguments(arguments: Sequence[Any], *kinds: Any) -> list[Any]:
    """Split a kernel's flat arguments into named tuples, one of each class in `kinds` in turn."""
    remaining = iter(arguments)
    return [kind(*islice(remaining, len(kind._fields))) for kind in kinds]


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return zeros that start on a 64-byte cache line, so that no vector straddles two lines."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + 64, np.uint8)
    return buffer[-buffer.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    """Return a copy of an array that starts on a 64-byte cache line, for fast vector loads."""
    copy = aligned_zeros(array.shape, array.dtype)
    copy[...] = array
    return copy
