"""The part of `jit` that needs numba: from a Python function to an object file. See `compiler_process`."""

import ast
import ctypes
import functools
import itertools
import sys
from collections import namedtuple
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import models, register_model
from numba.np.arrayobj import populate_array

from hmmer_mpi.kernels.runtime import linker, loader, simd, target
from hmmer_mpi.kernels.runtime.jit import RESULT_WORDS, Signature

WORD, INT32, DOUBLE = ir.IntType(64), ir.IntType(32), ir.DoubleType()

ARRAY_DATA, ARRAY_SHAPE = 0, 2
"""The words of a NumPy array's C structure, after Python's own header. NumPy's binary interface fixes them."""

simd.VectorType  # noqa: B018  Its operators must be registered before numba compiles anything.


def _leave_llvm_to_us() -> None:
    """numba would optimize every function three times, and make machine code of it, before its caller does so again.

    Nothing is run in this process, so numba only has to write and link the IR. `compile_entry` does the rest, once.
    """

    def skip(*_: object) -> None:
        pass

    library, generator = codegen.JITCodeLibrary, codegen.JITCPUCodegen
    library._optimize_functions = library._optimize_final_module = library._finalize_specific = skip
    generator._add_module = generator.set_env = skip


_leave_llvm_to_us()


class KernelType(types.Dispatcher):
    """A callee that is compiled once, and not again for each constant that it is called with."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(types.unliteral, args)), kws)


register_model(KernelType)(models.OpaqueModel)


@functools.cache
def _dispatcher(function: Callable[..., Any], inlined: bool) -> Any:
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=inlined,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,
    )


def callable_type(function: Callable[..., Any], inlined: bool) -> KernelType:
    return KernelType(_dispatcher(function, inlined))


def compile_entry(function: Callable[..., Any], inlined: bool, signature: Signature, symbol: str) -> tuple[str, bytes]:
    """The `struct` format of a kernel's results, bracketed for a tuple, and its code, as `loader` takes it.

    The code exports `int32 symbol(int64 *arguments, int64 *results)`, which gives 0 unless a check failed.
    """
    _check_array_layout()
    dispatcher = _dispatcher(function, inlined)
    argument_types = tuple(map(_numba_type, signature[2:]))
    dispatcher.compile(argument_types)
    compiled = dispatcher.overloads[argument_types]
    entry, result_format = _entry_point(compiled, symbol)

    module = compiled.library._final_module.clone()
    machine = loader.llvm_machine()
    # The entry point is added afterwards, or LLVM might move arithmetic to where denormals are no longer flushed.
    _hide_all_but(compiled.fndesc.mangled_name, module)
    _optimize(module, machine)
    entry.triple, entry.data_layout = module.triple, module.data_layout
    module.link_in(llvm.parse_assembly(str(entry)))
    _hide_all_but(symbol, module)
    _check_needs(symbol, module)
    code = machine.emit_object(module)
    return result_format, linker.image_of(code, symbol) or code


def _check_array_layout() -> None:
    probe = np.zeros(3)
    header = (ctypes.c_size_t * (ARRAY_SHAPE + 1)).from_address(id(probe) + object.__basicsize__)
    if header[ARRAY_DATA] != probe.ctypes.data or ctypes.c_size_t.from_address(header[ARRAY_SHAPE]).value != len(probe):
        raise RuntimeError(f"the arrays of NumPy {np.__version__} are not laid out as kernels expect")


def _numba_type(signature: Signature) -> types.Type:
    match signature:
        case ("array", name, dimensions):
            dtype = np.dtype(ast.literal_eval(name) if name.startswith(("[", "{")) else name)
            return types.Array(numba.from_dtype(dtype), dimensions, "C")
        case ("tuple", names, *items):
            kind = _named_tuple(*names) if names else tuple
            return types.BaseTuple.from_types([_numba_type(item) for item in items], kind)
        case ("static", value):
            return types.literal(value)
    return getattr(types, signature[0])


def _named_tuple(module: str, name: str, fields: tuple[str, ...]) -> type:
    """A kernel cannot name a class whose module it does not import, so then any class with these fields will do."""
    kind: Any = getattr(sys.modules.get(module), name, None)
    return kind if getattr(kind, "_fields", None) == fields else _stand_in(name, fields)


_stand_in = functools.cache(namedtuple)


def _entry_point(compiled: Any, symbol: str) -> tuple[ir.Module, str]:
    context, signature = compiled.target_context, compiled.signature
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(INT32, [WORD.as_pointer()] * 2), symbol)
    builder = ir.IRBuilder(function.append_basic_block())
    inputs, outputs = function.args

    words = (builder.load(builder.gep(inputs, [WORD(n)])) for n in itertools.count())
    arguments = [_unpack(context, builder, kind, words) for kind in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    with _denormals_flushed(builder):
        status, value = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
    result_format = _pack(context, builder, signature.return_type, value, outputs)
    builder.ret(builder.zext(status.is_error, INT32))
    return module, result_format


def _word(builder: ir.IRBuilder, address: ir.Value, position: int) -> ir.Value:
    return builder.load(builder.gep(builder.inttoptr(address, WORD.as_pointer()), [WORD(position)]))


def _unpack(context: Any, builder: ir.IRBuilder, kind: types.Type, words: Iterator[ir.Value]) -> ir.Value:
    """The inverse of `jit._flatten`."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        header = builder.add(next(words), WORD(object.__basicsize__))
        data = builder.inttoptr(_word(builder, header, ARRAY_DATA), array.data.type)
        shape = [_word(builder, _word(builder, header, ARRAY_SHAPE), axis) for axis in range(kind.ndim)]
        strides = [WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for extent in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        populate_array(array, data, shape, strides[: kind.ndim], itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unpack(context, builder, item, words) for item in kind])
    if isinstance(kind, types.IntegerLiteral):
        return WORD(kind.literal_value)
    if isinstance(kind, types.Float):
        return context.cast(builder, builder.bitcast(next(words), DOUBLE), types.float64, kind)
    return builder.trunc(next(words), ir.IntType(1)) if kind == types.boolean else next(words)


def _pack(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value, outputs: ir.Value) -> str:
    if kind == types.none:
        return ""
    is_tuple = isinstance(kind, types.BaseTuple)
    items = list(zip(kind, cgutils.unpack_tuple(builder, value), strict=True)) if is_tuple else [(kind, value)]
    assert len(items) <= RESULT_WORDS
    codes = ""
    for n, (item_kind, item) in enumerate(items):
        is_float = isinstance(item_kind, types.Float)
        widened = context.cast(builder, item, item_kind, types.float64 if is_float else types.int64)
        builder.store(builder.bitcast(widened, WORD), builder.gep(outputs, [WORD(n)]))
        codes += "d" if is_float else "?7x" if isinstance(item_kind, types.Boolean) else "q"
    return f"({codes})" if is_tuple else codes


@contextmanager
def _denormals_flushed(builder: ir.IRBuilder) -> Iterator[None]:
    def call(name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
        kind = ir.FunctionType(returns, [argument.type for argument in arguments])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    if target.MACHINE == "x86_64":
        saved, flushing = builder.alloca(INT32), builder.alloca(INT32)
        call("llvm.x86.sse.stmxcsr", ir.VoidType(), saved)
        builder.store(builder.or_(builder.load(saved), INT32(0x8040)), flushing)  # FTZ and DAZ
        call("llvm.x86.sse.ldmxcsr", ir.VoidType(), flushing)
        yield
        call("llvm.x86.sse.ldmxcsr", ir.VoidType(), saved)
    elif target.MACHINE == "aarch64":
        saved = call("llvm.aarch64.get.fpcr", WORD)
        call("llvm.aarch64.set.fpcr", ir.VoidType(), builder.or_(saved, WORD(1 << 24)))  # FZ
        yield
        call("llvm.aarch64.set.fpcr", ir.VoidType(), saved)
    else:
        yield


def _hide_all_but(symbol: str, module: llvm.ModuleRef) -> None:
    """Let LLVM drop or change whatever the entry point does not need as it is."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol and not value.name.startswith("llvm."):
            value.linkage = "internal"


def _optimize(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _check_needs(symbol: str, module: llvm.ModuleRef) -> None:
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and not value.name.startswith("llvm.") and not loader.library_function(value.name):
            raise TypeError(f"the kernel {symbol} needs {value.name} from numba's runtime")
