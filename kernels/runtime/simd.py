"""Provides vectors for kernels. LLVM lowers them to AVX-512, AVX2, SSE or NEON, so an algorithm is written once.

A vector of 8-bit or 16-bit integers fills a register of this CPU. A vector of wider numbers has 64 bytes
everywhere, so that float results do not depend on the CPU. `+`, `-`, `*` and `/` work lane by lane;
on integers, `+` and `-` saturate. Positions count elements from the start of an array of any shape.
Where a sum must round as HMMER's does, `load_four` and `splat_four` make vectors of its four lanes.
Where no lane depends on another, `load_register` and `splat_register` make vectors that fill just one register.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from hmmer_mpi.kernels.runtime.target import CPU_FEATURES, FLOAT_LANES, PART_BYTES, VECTOR_BYTES

INDEX, WORD = ir.IntType(32), ir.IntType(64)
Lowering = tuple[Any, Callable[..., Any]] | None
CodeGenerator = Callable[[ir.IRBuilder, "VectorType", ir.Value, ir.Value], ir.Value]


class VectorType(types.Type):
    def __init__(self, element: types.Number, lanes: int = 0) -> None:
        self.element = element
        self.is_float = isinstance(element, types.Float)
        self.lanes = lanes or (VECTOR_BYTES if element.bitwidth <= 16 else 4 * FLOAT_LANES) * 8 // element.bitwidth
        super().__init__(f"Vector({element}, {self.lanes})")


@register_model(VectorType)
class VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), kind.lanes))


# LLVM instructions


def _shuffle(builder: ir.IRBuilder, low: ir.Value, high: ir.Value, lanes: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(low, high, ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes)))


def _splat(builder: ir.IRBuilder, value: ir.Value, lanes: int) -> ir.Value:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, lanes), None), value, INDEX(0))
    return _shuffle(builder, single, single, [0] * lanes)


def _integer_operation(name: str) -> CodeGenerator:
    def emit(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
        full_name = f"llvm.{'s' if kind.element.signed else 'u'}{name}.v{a.type.count}i{kind.element.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type] * 2), full_name)
        return builder.call(function, [a, b])

    return emit


def _greater(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    if kind.is_float:
        return builder.fcmp_ordered(">", a, b)
    return (builder.icmp_signed if kind.element.signed else builder.icmp_unsigned)(">", a, b)


def _add(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(a, b) if kind.is_float else _integer_operation("add.sat")(builder, kind, a, b)


def _subtract(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fsub(a, b) if kind.is_float else _integer_operation("sub.sat")(builder, kind, a, b)


def _multiply(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fmul(a, b) if kind.is_float else builder.mul(a, b)


def _divide(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fdiv(a, b)


def _maximum(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    if kind.is_float:
        return builder.select(_greater(builder, kind, a, b), a, b)
    return _integer_operation("max")(builder, kind, a, b)


def _reduce(builder: ir.IRBuilder, kind: VectorType, value: ir.Value, combine: CodeGenerator) -> ir.Value:
    """Folds the upper half onto the lower until one lane is left: the same order on every CPU."""
    while (half := value.type.count // 2) > 0:
        low, high = (_shuffle(builder, value, value, range(start, start + half)) for start in (0, half))
        value = combine(builder, kind, low, high)
    return builder.extract_element(value, INDEX(0))


def _address(context: Any, builder: ir.IRBuilder, kind: types.Array, array: Any, position: Any, lanes: int = 0) -> Any:
    vector, fields = VectorType(kind.dtype), context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        for end in (position, builder.add(position, WORD((lanes or vector.lanes) - 1))):
            cgutils.do_boundscheck(context, builder, end, fields.nitems)
    element = builder.gep(fields.data, [position], inbounds=True)
    kind_in_memory = ir.VectorType(context.get_value_type(kind.dtype), lanes or vector.lanes)
    return builder.bitcast(element, kind_in_memory.as_pointer())


# Operators


def _define_operator(functions: Sequence[Callable[..., Any]], emit: CodeGenerator) -> None:
    def generic(self: Any, args: Any, kws: Any) -> Any:
        a, b = args
        return a(a, b) if isinstance(a, VectorType) and a == b else None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return emit(builder, signature.return_type, *args)

    for function in functions:
        infer_global(function)(type(f"vector_{function.__name__}", (AbstractTemplate,), {"generic": generic}))
        lower_builtin(function, VectorType, VectorType)(lower)


_define_operator((operator.add, operator.iadd), _add)
_define_operator((operator.sub, operator.isub), _subtract)
_define_operator((operator.mul, operator.imul), _multiply)
_define_operator((operator.truediv, operator.itruediv), _divide)


def _operation(definition: Callable[..., Lowering]) -> Callable[..., Any]:
    """Makes an intrinsic. `definition` gets the types of the arguments, and returns a signature and its code."""
    return intrinsic(prefer_literal=True)(definition)


# Memory


@_operation
def load(typing: Any, array: Any, position: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=1)

    return VectorType(array.dtype)(array, types.int64), lower


@_operation
def store(typing: Any, array: Any, position: Any, vector: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector.lanes), align=1)

    return types.none(array, types.int64, VectorType(array.dtype, vector.lanes)), lower


@_operation
def store_bytes(typing: Any, array: Any, position: Any, vector: Any) -> Lowering:
    """Stores lanes that hold whole numbers from 0 to 127, into an array of bytes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        narrow = (builder.fptosi if vector.is_float else builder.trunc)(
            args[2], ir.VectorType(ir.IntType(8), vector.lanes)
        )
        builder.store(narrow, _address(context, builder, array, args[0], args[1], vector.lanes), align=1)

    return types.none(array, types.int64, vector), lower


@_operation
def store_top(typing: Any, array: Any, position: Any, vector: Any) -> Lowering:
    """Stores the top PART_BYTES of a vector of bytes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        part = _shuffle(builder, args[2], args[2], range(vector.lanes - PART_BYTES, vector.lanes))
        builder.store(part, _address(context, builder, array, args[0], args[1], PART_BYTES), align=1)

    return types.none(array, types.int64, VectorType(array.dtype)), lower


@_operation
def scratch(typing: Any, dtype: Any, size: Any) -> Lowering:
    """Returns an uninitialised array of constant size, which lives until the calling kernel returns."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    kind = types.Array(dtype.dtype, 1, "C")

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        data = cgutils.alloca_once(builder, element, size=size.literal_value)
        data.align = 64
        array, item_size = context.make_array(kind)(context, builder), WORD(context.get_abi_sizeof(element))
        populate_array(array, data, [WORD(size.literal_value)], [item_size], item_size, meminfo=None)
        return array._getvalue()

    return kind(dtype, size), lower


@_operation
def prefetch(typing: Any, array: Any, position: Any) -> Lowering:
    """Starts to bring an element into the second-level cache. A position outside the array does no harm."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INDEX, INDEX, INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(element, cgutils.voidptr_t), INDEX(0), INDEX(2), INDEX(1)])

    return types.none(array, types.int64), lower


@_operation
def array_at(typing: Any, data: Any, position: Any, dtype: Any, shape: Any) -> Lowering:
    """Returns an array of any type and shape that lies in the memory of `data`, from element `position` on."""
    kind, extents = types.Array(dtype.dtype, len(shape), "C", aligned=False), types.UniTuple(types.int64, len(shape))

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, array = context.make_array(data)(context, builder, args[0]), context.make_array(kind)(context, builder)
        sizes = [WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for extent in reversed(cgutils.unpack_tuple(builder, args[3])):
            sizes.insert(0, builder.mul(sizes[0], extent))
        if config.BOUNDSCHECK:
            last = builder.add(args[1], builder.sdiv(builder.sub(sizes[0], WORD(1)), source.itemsize))
            for end in (args[1], last):
                cgutils.do_boundscheck(context, builder, end, source.nitems)
        start = builder.bitcast(builder.gep(source.data, [args[1]]), array.data.type)
        populate_array(array, start, args[3], sizes[1:], sizes[-1], meminfo=None)
        return array._getvalue()

    return kind(data, types.int64, dtype, extents), lower


@_operation
def flat(typing: Any, array: Any) -> Lowering:
    """Returns the elements of a C-contiguous array along one axis. numba's own `ravel` needs its runtime."""
    if array.layout != "C":
        return None
    kind = array.copy(ndim=1)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, view = context.make_array(array)(context, builder, args[0]), context.make_array(kind)(context, builder)
        populate_array(view, source.data, [source.nitems], [source.itemsize], source.itemsize, meminfo=None)
        return view._getvalue()

    return kind(array), lower


# Lanes


@_operation
def splat(typing: Any, value: Any) -> Lowering:
    """Returns a vector with `value` in every lane. Its type decides the vector's."""
    vector = VectorType(types.unliteral(value))
    return vector(vector.element), lambda context, builder, signature, args: _splat(builder, args[0], vector.lanes)


@_operation
def maximum(typing: Any, a: Any, b: Any) -> Lowering:
    return a(a, a), lambda context, builder, signature, args: _maximum(builder, a, *args)


@_operation
def wrapping_add(typing: Any, a: Any, b: Any) -> Lowering:
    """Adds integers without saturating, so that they wrap around as their products do."""
    return a(a, a), lambda context, builder, signature, args: builder.add(*args)


@_operation
def where_greater(typing: Any, a: Any, b: Any, chosen: Any, other: Any) -> Lowering:
    """Returns `chosen` in the lanes where a > b, and `other` in the rest."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_greater(builder, a, *args[:2]), *args[2:])

    return chosen(a, a, chosen, chosen), lower


@_operation
def split_floats(typing: Any, vector: Any) -> Lowering:
    """Splits float32 lanes that are not negative into mantissas from 1 to 2, and exponents of 2.

    Zero gives 1 and -127.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(INDEX, vector.lanes))
        mantissa = builder.or_(builder.and_(bits, bits.type(0x007FFFFF)), bits.type(0x3F800000))
        exponent = builder.sub(builder.lshr(bits, bits.type(23)), bits.type(127))
        parts = builder.bitcast(mantissa, args[0].type), builder.sitofp(exponent, args[0].type)
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(vector, 2)(vector), lower


def _greater_lanes(builder: ir.IRBuilder, kind: VectorType, a: ir.Value, b: ir.Value) -> ir.Value:
    """Returns an integer with a bit for each lane, which is set where a > b."""
    return builder.bitcast(_greater(builder, kind, a, b), ir.IntType(kind.lanes))


@_operation
def any_greater(typing: Any, a: Any, b: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned("!=", _greater_lanes(builder, a, *args), ir.IntType(a.lanes)(0))

    return types.boolean(a, a), lower


@_operation
def all_greater(typing: Any, a: Any, b: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned("==", _greater_lanes(builder, a, *args), ir.IntType(a.lanes)(-1))

    return types.boolean(a, a), lower


@_operation
def first_greater(typing: Any, a: Any, b: Any) -> Lowering:
    """Returns the first lane in which a > b, or the number of lanes if there is none."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.cttz(_greater_lanes(builder, a, *args), ir.IntType(1)(0)), WORD)

    return types.int64(a, a), lower


@_operation
def count_greater(typing: Any, a: Any, b: Any) -> Lowering:
    """Returns the number of lanes in which a > b."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.ctpop(_greater_lanes(builder, a, *args)), WORD)

    return types.int64(a, a), lower


@_operation
def greater_bits(typing: Any, a: Any, b: Any) -> Lowering:
    """Returns a uint64 with a bit for each lane, which is set where a > b."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(_greater_lanes(builder, a, *args), WORD)

    return types.uint64(a, a), lower


@_operation
def lowest_bit(typing: Any, bits: Any) -> Lowering:
    """Returns the number of the lowest bit that is set in a uint64, or 64 if there is none."""
    return types.int64(types.uint64), lambda context, builder, _, args: builder.cttz(args[0], ir.IntType(1)(0))


# LLVM has no portable instruction for a table look-up. These are by the processor's feature, the widest first.
_LOOK_UPS = {
    "+avx512bw": "llvm.x86.avx512.pshuf.b.512",
    "+avx2": "llvm.x86.avx2.pshuf.b",
    "+ssse3": "llvm.x86.ssse3.pshuf.b.128",
    "+neon": "llvm.aarch64.neon.tbl1.v16i8",
}


@_operation
def look_up(typing: Any, table: Any, indices: Any) -> Lowering:
    """Replaces each byte by the one among the first PART_BYTES of the vector `table` that its low four bits choose."""
    name = next((name for feature, name in _LOOK_UPS.items() if feature in CPU_FEATURES.split(",")), None)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, lanes = args[0].type, range(table.lanes)
        entries = _shuffle(builder, args[0], args[0], [lane % PART_BYTES for lane in lanes])
        chosen = builder.and_(args[1], kind(PART_BYTES - 1))
        if name:
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * 2), name)
            return builder.call(function, [entries, chosen])
        for lane in map(INDEX, lanes):
            entry = builder.extract_element(entries, builder.extract_element(chosen, lane))
            chosen = builder.insert_element(chosen, entry, lane)
        return chosen

    return table(table, table), lower


@_operation
def look_up_wide(typing: Any, array: Any, position: Any, indices: Any) -> Lowering:
    """Replaces each byte, which must be from 0 to 31, by that one of the 32 bytes at `position`."""
    features, lanes = CPU_FEATURES.split(","), range(indices.lanes)
    name = next((name for feature, name in _LOOK_UPS.items() if feature in features), None)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, chosen = args[2].type, args[2]

        def repeated(start: int, count: int) -> ir.Value:
            address = _address(context, builder, array, args[0], builder.add(args[1], WORD(start)), count)
            entries = builder.load(address, align=1)
            return _shuffle(builder, entries, entries, [lane % count for lane in lanes])

        def call(name: str, *operands: ir.Value) -> ir.Value:
            function = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(kind, [kind] * len(operands)), name
            )
            return builder.call(function, operands)

        if "+avx512vbmi" in features:
            return call("llvm.x86.avx512.permvar.qi.512", repeated(0, 2 * PART_BYTES), chosen)
        if "+neon" in features:
            return call(
                "llvm.aarch64.neon.tbl2.v16i8", repeated(0, PART_BYTES), repeated(PART_BYTES, PART_BYTES), chosen
            )
        if name:  # An index with its top bit set chooses 0.
            low = call(name, repeated(0, PART_BYTES), builder.add(chosen, kind(128 - PART_BYTES)))
            return builder.or_(low, call(name, repeated(PART_BYTES, PART_BYTES), builder.sub(chosen, kind(PART_BYTES))))
        table = builder.load(_address(context, builder, array, args[0], args[1], 2 * PART_BYTES), align=1)
        for lane in map(INDEX, lanes):
            entry = builder.extract_element(table, builder.extract_element(chosen, lane))
            chosen = builder.insert_element(chosen, entry, lane)
        return chosen

    return indices(array, types.int64, indices), lower


_PERMUTATIONS = {64: "llvm.x86.avx512.permvar.sf.512", 32: "llvm.x86.avx2.permps"}


@_operation
def permute(typing: Any, table: Any, indices: Any) -> Lowering:
    """Returns, for each lane of int32 `indices`, the lane of float32 `table` that its low four bits choose."""

    def within_register(builder: Any, entries: Any, chosen: Any) -> Any:
        kind = ir.FunctionType(entries.type, [entries.type, chosen.type])
        function = cgutils.get_or_insert_function(builder.module, kind, _PERMUTATIONS[VECTOR_BYTES])
        return builder.call(function, [entries, chosen])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if VECTOR_BYTES == 64:
            return within_register(builder, *args)
        if VECTOR_BYTES == 32:
            entries, chosen = ([_shuffle(builder, v, v, range(start, start + 8)) for start in (0, 8)] for v in args)
            parts = ([within_register(builder, half, part) for part in chosen] for half in entries)
            low, high = (_shuffle(builder, first, second, range(table.lanes)) for first, second in parts)
            is_high = builder.icmp_signed("<", builder.shl(args[1], args[1].type(28)), args[1].type(0))
            return builder.select(is_high, high, low)
        result, chosen = args[0], builder.and_(args[1], args[1].type(table.lanes - 1))
        for lane in map(INDEX, range(table.lanes)):
            entry = builder.extract_element(args[0], builder.extract_element(chosen, lane))
            result = builder.insert_element(result, entry, lane)
        return result

    return table(table, indices), lower


@_operation
def highest(typing: Any, vector: Any) -> Lowering:
    return vector.element(vector), lambda context, builder, _, args: _reduce(builder, vector, args[0], _maximum)


@_operation
def total(typing: Any, vector: Any) -> Lowering:
    return vector.element(vector), lambda context, builder, _, args: _reduce(builder, vector, args[0], _add)


def _shift(vector: VectorType, count: Any, direction: int) -> Lowering:
    if not isinstance(count, types.IntegerLiteral):
        return None
    n, distance = vector.lanes, min(count.literal_value, vector.lanes)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if direction > 0:
            return _shuffle(builder, args[2], args[0], range(n - distance, 2 * n - distance))
        return _shuffle(builder, args[0], args[2], range(distance, n + distance))

    return vector(vector, count, vector), lower


@_operation
def shift_up(typing: Any, vector: Any, count: Any, fill: Any) -> Lowering:
    """Moves each lane `count` lanes higher. The top lanes of the vector `fill` come in below."""
    return _shift(vector, count, +1)


@_operation
def shift_down(typing: Any, vector: Any, count: Any, fill: Any) -> Lowering:
    """Moves each lane `count` lanes lower. The bottom lanes of the vector `fill` come in above."""
    return _shift(vector, count, -1)


@_operation
def rotate_parts(typing: Any, vector: Any, count: Any) -> Lowering:
    """Moves each byte `count` lanes higher within its PART_BYTES. What leaves the top of a part comes in below."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = [lane - lane % PART_BYTES + (lane - count.literal_value) % PART_BYTES for lane in range(vector.lanes)]
    return vector(vector, count), lambda context, builder, signature, args: _shuffle(builder, args[0], args[0], lanes)


@_operation
def shift_up_from(typing: Any, vector: Any, array: Any, position: Any) -> Lowering:
    """Moves each byte one lane higher. Of the PART_BYTES at `position`, the last comes in below."""
    n = vector.lanes

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fill = builder.load(_address(context, builder, array, args[1], args[2], PART_BYTES), align=1)
        fill = _shuffle(builder, fill, fill, [lane % PART_BYTES for lane in range(n)])
        parts_below = _shuffle(builder, fill, args[0], [*range(PART_BYTES), *range(n, 2 * n - PART_BYTES)])
        lanes = [n + lane - 1 if lane % PART_BYTES else lane + PART_BYTES - 1 for lane in range(n)]
        return _shuffle(builder, parts_below, args[0], lanes)

    return vector(vector, array, types.int64), lower


# Vectors of four lanes


@_operation
def load_four(typing: Any, array: Any, position: Any) -> Lowering:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], 4), align=1)

    return VectorType(array.dtype, 4)(array, types.int64), lower


@_operation
def splat_four(typing: Any, value: Any) -> Lowering:
    four = VectorType(types.unliteral(value), 4)
    return four(four.element), lambda context, builder, signature, args: _splat(builder, args[0], 4)


@_operation
def repeat_four(typing: Any, four: Any) -> Lowering:
    """Returns a whole vector, filled with copies of four lanes."""
    whole = VectorType(four.element)
    lanes = [lane % 4 for lane in range(whole.lanes)]
    return whole(four), lambda context, builder, signature, args: _shuffle(builder, args[0], args[0], lanes)


@_operation
def unpack(typing: Any, vector: Any) -> Lowering:
    """Returns the lanes, as a tuple of numbers."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [builder.extract_element(args[0], INDEX(n)) for n in range(vector.lanes)])

    return types.UniTuple(vector.element, vector.lanes)(vector), lower


# Vectors that fill one register


def _register(element: types.Number) -> VectorType:
    return VectorType(element, VECTOR_BYTES * 8 // element.bitwidth)


@_operation
def load_register(typing: Any, array: Any, position: Any) -> Lowering:
    vector = _register(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], vector.lanes), align=1)

    return vector(array, types.int64), lower


@_operation
def splat_register(typing: Any, value: Any) -> Lowering:
    vector = _register(types.unliteral(value))
    return vector(vector.element), lambda context, builder, signature, args: _splat(builder, args[0], vector.lanes)


@_operation
def gather_fours(typing: Any, array: Any, starts: Any, offset: Any) -> Lowering:
    """Returns four registers of 32-bit numbers. Lane n of register k is the element at `starts[n] + offset + k`.

    Each lane's four are loaded at once, into a part of a register. Then the parts are transposed, all at the same time.
    """
    vector = _register(array.dtype)
    n = vector.lanes

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def parts(lanes: range) -> ir.Value:
            if len(lanes) > 1:
                half = len(lanes) // 2
                return _shuffle(builder, parts(lanes[:half]), parts(lanes[half:]), range(4 * len(lanes)))
            start = builder.load(_address(context, builder, starts, args[1], WORD(lanes[0]), 1), align=8)
            position = builder.add(builder.extract_element(start, INDEX(0)), args[2])
            return builder.load(_address(context, builder, array, args[0], position, 4), align=1)

        def mixed(a: ir.Value, b: ir.Value, pattern: Sequence[int]) -> list[ir.Value]:
            orders = ([part + half + lane for part in range(0, n, 4) for lane in pattern] for half in (0, 2))
            return [_shuffle(builder, a, b, order) for order in orders]

        a, b, c, d = (parts(range(first, n, 4)) for first in range(4))
        pairs = zip(mixed(a, b, (0, n, 1, n + 1)), mixed(c, d, (0, n, 1, n + 1)), strict=True)
        return cgutils.pack_array(builder, [whole for pair in pairs for whole in mixed(*pair, (0, 1, n, n + 1))])

    return types.UniTuple(vector, 4)(array, starts, types.int64), lower


# Rows: tuples of a constant number of vectors, which stay in registers


@_operation
def row_of(typing: Any, vector: Any, count: Any) -> Lowering:
    if not isinstance(count, types.IntegerLiteral):
        return None
    row = types.UniTuple(vector, count.literal_value)
    return row(vector, count), lambda context, builder, _, args: cgutils.pack_array(builder, [args[0]] * len(row))


@_operation
def row_rotate(typing: Any, row: Any, first: Any) -> Lowering:
    """Returns the row `(first, *row[:-1])`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [args[1], *cgutils.unpack_tuple(builder, args[0])[:-1]])

    return row(row, row.dtype), lower


@_operation
def row_add(typing: Any, row: Any, array: Any, position: Any) -> Lowering:
    """Returns the row plus as many consecutive vectors of `array`.

    The last comes first. After `row_rotate`, each sum can then go into the register that the sum before it has freed.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = []
        for q, vector in reversed(list(enumerate(cgutils.unpack_tuple(builder, args[0])))):
            address = _address(context, builder, array, args[1], builder.add(args[2], WORD(q * row.dtype.lanes)))
            sums.append(_add(builder, row.dtype, vector, builder.load(address, align=1)))
        return cgutils.pack_array(builder, sums[::-1])

    return row(row, array, types.int64), lower


@_operation
def row_maximum(typing: Any, row: Any) -> Lowering:
    """Returns the maximum of a row's vectors, lane by lane."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return functools.reduce(functools.partial(_maximum, builder, row.dtype), cgutils.unpack_tuple(builder, args[0]))

    return row.dtype(row), lower
