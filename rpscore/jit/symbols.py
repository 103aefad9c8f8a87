"""Scalars, vectors and arrays whose operators write LLVM code instead of computing.

Vectors are up to 512 bits wide. LLVM lowers them to AVX-512, AVX2, SSE2 or NEON with the same
results on each, because integers are exact and no floating-point operation is fused or reordered.
Integers are unsigned.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from llvmlite import ir
from numba.core import cgutils

BUILDER: ContextVar[ir.IRBuilder] = ContextVar("builder")
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _binary_operator(
    integer: str, real: str = "", reflected: bool = False
) -> Callable[["Value", Any], "Value"]:
    def method(self: "Value", other: Any) -> "Value":
        left, right = _as_same_type(other, self) if reflected else _as_same_type(self, other)
        return Value(getattr(BUILDER.get(), real if left.is_real else integer)(left.ir, right.ir))

    return method


def _comparison_operator(sign: str) -> Callable[["Value", Any], "Value"]:
    def method(self: "Value", other: Any) -> "Value":
        left, right = _as_same_type(self, other)
        compare = BUILDER.get().fcmp_ordered if left.is_real else BUILDER.get().icmp_unsigned
        return Value(compare(sign, left.ir, right.ir))

    return method


class Value:
    """A number or a vector of numbers. Python numbers and scalars are broadcast as needed."""

    def __init__(self, value: Any) -> None:
        self.ir = _I64(value) if isinstance(value, int) else value
        self.length: int = getattr(self.ir.type, "count", 0)
        self.element = self.ir.type.element if self.length else self.ir.type
        self.is_real = isinstance(self.element, ir.FloatType)

    __add__ = __radd__ = _binary_operator("add", "fadd")
    __mul__ = __rmul__ = _binary_operator("mul", "fmul")
    __sub__, __rsub__ = (
        _binary_operator("sub", "fsub"),
        _binary_operator("sub", "fsub", reflected=True),
    )
    __truediv__, __floordiv__, __mod__ = (
        _binary_operator("", "fdiv"),
        _binary_operator("udiv"),
        _binary_operator("urem"),
    )
    __and__ = __rand__ = _binary_operator("and_")
    __or__ = __ror__ = _binary_operator("or_")
    __xor__ = __rxor__ = _binary_operator("xor")
    __lshift__, __rshift__ = _binary_operator("shl"), _binary_operator("lshr")
    __lt__, __gt__, __ge__ = (
        _comparison_operator("<"),
        _comparison_operator(">"),
        _comparison_operator(">="),
    )
    equals = _comparison_operator("==")

    def __invert__(self) -> "Value":
        return self ^ -1

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet: use `when` or `select`")

    def _type_like(self, element: ir.Type) -> ir.Type:
        return ir.VectorType(element, self.length) if self.length else element

    def splat(self, length: int) -> "Value":
        """A vector that has this scalar in every element."""
        blank = ir.Constant(ir.VectorType(self.element, length), ir.Undefined)
        first = BUILDER.get().insert_element(blank, self.ir, _I32(0))
        all_from_first = ir.Constant(ir.VectorType(_I32, length), None)
        return Value(BUILDER.get().shuffle_vector(first, blank, all_from_first))

    def resized(self, bits: int) -> "Value":
        """The same integers, cut or padded to this many bits."""
        resize = BUILDER.get().zext if bits > self.element.width else BUILDER.get().trunc
        return Value(resize(self.ir, self._type_like(ir.IntType(bits))))

    def as_halves(self) -> "Value":
        """The same 512 bits as sixteen integers."""
        return Value(BUILDER.get().bitcast(self.ir, ir.VectorType(_I32, 16)))

    def shuffled(self, sources: list[int]) -> "Value":
        """Element k of the result is element sources[k] of this one, or 0 if that is negative."""
        indices = [self.length if k < 0 else k for k in sources]
        order = ir.Constant(ir.VectorType(_I32, self.length), indices)
        return Value(BUILDER.get().shuffle_vector(self.ir, ir.Constant(self.ir.type, None), order))

    def running_sum(self) -> "Value":
        """Each element plus all before it."""
        total = self
        for power in range(self.length.bit_length() - 1):
            total += total.shuffled([k - 2**power for k in range(self.length)])
        return total

    def to_real(self) -> "Value":
        """The same integers in single precision."""
        return Value(BUILDER.get().sitofp(self.ir, self._type_like(ir.FloatType())))

    def call(self, name: str, *others: "Value") -> "Value":
        """An LLVM function of arguments of this type, such as sqrt."""
        element = "f32" if self.is_real else f"i{self.element.width}"
        full_name = (
            f"llvm.{name}.v{self.length}{element}" if self.length else f"llvm.{name}.{element}"
        )
        signature = ir.FunctionType(self.ir.type, [self.ir.type] * (1 + len(others)))
        function = cgutils.get_or_insert_function(BUILDER.get().module, signature, full_name)
        return Value(BUILDER.get().call(function, [value.ir for value in (self, *others)]))

    def any(self) -> "Value":
        """Whether an element of this vector is not zero."""
        return Value(BUILDER.get().bitcast((self > 0).ir, ir.IntType(self.length))) > 0


def _as_same_type(left: Any, right: Any) -> tuple[Value, Value]:
    """The two as values of one type: numbers take the other's, and scalars are broadcast."""
    element = next((side.element for side in (left, right) if isinstance(side, Value)), _I64)
    if not isinstance(left, Value):
        left = Value(ir.Constant(element, left))
    if not isinstance(right, Value):
        right = Value(ir.Constant(element, right))
    return _broadcast(left, right.length), _broadcast(right, left.length)


def _broadcast(value: Value, length: int) -> Value:
    return value.splat(length) if value.length < length else value


def counting(length: int, bits: int) -> Value:
    """The vector 0, 1, 2, ..."""
    return Value(ir.Constant(ir.VectorType(ir.IntType(bits), length), list(range(length))))


def select(condition: Value, if_true: Any, if_false: Any) -> Value:
    """`numpy.where`, without a branch."""
    sides = [_broadcast(side, condition.length).ir for side in _as_same_type(if_true, if_false)]
    return Value(BUILDER.get().select(condition.ir, *sides))


def minimum(left: Value, right: Any) -> Value:
    return select(left < right, left, right)


def maximum(left: Value, right: Any) -> Value:
    return select(left > right, left, right)


class Array:
    """A contiguous array, indexed flat and unchecked. Scalar integers are read as 64 bits."""

    def __init__(self, pointer: Any, element: ir.Type, vector_length: int = 0) -> None:
        self._pointer, self._element = pointer, element
        self._is_real = isinstance(element, ir.FloatType)
        full_length = 16 if self._is_real else 512 // element.width
        self._vector = ir.VectorType(element, vector_length or full_length)

    def in_vectors_of(self, length: int) -> "Array":
        """Return this array, with a `load` that reads `length` elements instead of 512 bits."""
        return Array(self._pointer, self._element, length)

    def viewed_as(self, bits: int) -> "Array":
        """Return this array's memory, read as unsigned integers of `bits` bits each."""
        return Array(self._address(0, ir.IntType(bits)), ir.IntType(bits))

    def _address(self, index: Value | int, of: ir.Type) -> Any:
        offset = index.ir if isinstance(index, Value) else _I64(index)
        return BUILDER.get().bitcast(BUILDER.get().gep(self._pointer, [offset]), of.as_pointer())

    def __add__(self, offset: Value | int) -> "Array":
        return Array(self._address(offset, self._element), self._element, self._vector.count)

    def __getitem__(self, index: Value | int) -> Value:
        value = Value(BUILDER.get().load(self._address(index, self._element)))
        return value if self._is_real else value.resized(64)

    def __setitem__(self, index: Value | int, value: Value) -> None:
        value = value if self._is_real else value.resized(self._element.width)
        BUILDER.get().store(value.ir, self._address(index, self._element))

    def load(self, index: Value | int) -> Value:
        """The vector that starts at an element."""
        return Value(BUILDER.get().load(self._address(index, self._vector), align=1))

    def store(self, index: Value | int, vector: Value) -> None:
        """Write a vector, from an element on."""
        BUILDER.get().store(vector.ir, self._address(index, vector.ir.type), align=1)

    def add_atomically(self, amount: int) -> Value:
        """Add to the first element, safely among threads. Returns what it was before."""
        return Value(BUILDER.get().atomic_rmw("add", self._pointer, _I64(amount), "seq_cst"))

    def prefetch(self, index: Value | int) -> None:
        """Start bringing an element into the cache."""
        address = self._address(index, ir.IntType(8))
        signature = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(
            BUILDER.get().module, signature, "llvm.prefetch.p0"
        )
        BUILDER.get().call(function, [address, _I32(0), _I32(3), _I32(1)])
