"""Reads the time from inside a kernel."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

INT, LONG, DOUBLE = ir.IntType(32), ir.IntType(64), ir.DoubleType()


@intrinsic
def seconds(typing: Any) -> Any:
    """Returns the time in seconds, on a monotonic clock."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        timespec = cgutils.alloca_once(builder, LONG, size=2)
        kind = ir.FunctionType(INT, [INT, timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(clock_gettime, [INT(time.CLOCK_MONOTONIC), timespec])
        whole, nanoseconds = (builder.sitofp(builder.load(builder.gep(timespec, [INT(n)])), DOUBLE) for n in (0, 1))
        return builder.fadd(whole, builder.fmul(nanoseconds, DOUBLE(1e-9)))

    return types.float64(), lower
