"""Runs `compiler` in a Python process of its own.

numba takes its settings from the environment, from a file in the current folder and from whoever imported it.
People choose those for other programs. In a separate process none of them reaches our kernels, we change nothing in a
host program's numba, and the compiler's memory is given back when it is done.

A process serves one target, and many requests, so that a helper which kernels share is compiled once. It ends with
its parent, or when it has been idle for a while.
"""

import atexit
import gc
import importlib.util
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from hmmer_mpi.errors import HmmerMpiError
from hmmer_mpi.kernels.runtime import target
from hmmer_mpi.kernels.runtime.variants import Variant

IDLE_SECONDS = 20

_ANSWER = b"\0answer "
"""Starts the line that holds an answer. Other lines are what Python, numba or LLVM had to say."""
_UNWANTED_VARIABLES = ("NUMBA_", "PYTHONOPTIMIZE", "PYTHONWARNINGS", "PYTHONINSPECT")
serving = False
"""Whether this process is a compiler."""


class Request(NamedTuple):
    variant: Variant
    symbol: str
    """As the parent made it, from the sources that it read."""


class _Answer(NamedTuple):
    entry: bytes = b""
    bug: str = ""
    """The traceback, if the kernel itself is at fault."""
    obstacle: str = ""
    """Why this process could not do the work."""


class Compiler:
    """The parent's end of a process that compiles for our target, for one thread at a time."""

    def __init__(self) -> None:
        self._settings = {
            "HMMER_MPI_TARGET": target.NAME,
            "HMMER_MPI_BOUNDSCHECK": str(int(target.CHECKS_BOUNDS)),
            "NUMBA_CPU_NAME": target.CPU_NAME,
            "NUMBA_CPU_FEATURES": target.CPU_FEATURES,
            "NUMBA_DISABLE_INTEL_SVML": "1",  # The process that runs the kernels does not load that library.
            # These two save address space, which a cluster may limit.
            "OPENBLAS_NUM_THREADS": "1",
            "MALLOC_ARENA_MAX": "1",
        } | ({"NUMBA_BOUNDSCHECK": "1"} if target.CHECKS_BOUNDS else {})
        self._process: subprocess.Popen[bytes] | None = None
        self._is_retired = False
        atexit.register(self._retire)

    def compile(self, request: Request) -> bytes:
        """Return the cache's entry for a variant."""
        # The first try may meet a process that is just leaving, or that read the sources before they changed.
        for _ in range(2):
            try:
                answer = self._ask(request)
            except OSError as error:
                answer = _Answer(obstacle=str(error))
            except BaseException:
                self.close()  # Its answer would be taken for that of the next request.
                raise
            if answer.bug:
                raise RuntimeError(f"the kernel {request.variant.name} does not compile:\n{answer.bug}")
            if answer.entry:
                return answer.entry
            self.close()
        raise HmmerMpiError(f"cannot compile the kernel {request.variant.name}: {answer.obstacle}")

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def _retire(self) -> None:
        """At exit a background thread may still be waiting for an answer. It must not start another process."""
        self._is_retired = True
        if process := self._process:
            process.kill()
            process.wait()
            for pipe in process.stdin, process.stdout:
                pipe.raw.close()  # type: ignore[union-attr]  # That thread may hold the lock of the buffer.

    def _start(self) -> subprocess.Popen[bytes]:
        if self._is_retired:
            raise OSError("this process is ending")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_UNWANTED_VARIABLES)}
        script = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
        # The package's own folder is named too, since a host may have found it by a path that it has since dropped.
        search_path = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[__name__.count(".")])]
        return subprocess.Popen(
            [_interpreter(), "-P", "-c", script, *search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=inherited | self._settings,
        )

    def _ask(self, request: Request) -> _Answer:
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = self._start()
        process = self._process
        assert process.stdin
        assert process.stdout
        with suppress(BrokenPipeError):  # Its last words will say why.
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
        last_words = "no message"
        for line in process.stdout:
            _, is_answer, answer = line.partition(_ANSWER)
            if is_answer and answer.endswith(b"\n"):
                return _Answer(*pickle.loads(bytes.fromhex(answer.decode())))
            last_words = line.decode(errors="replace").strip()[:300] or last_words
        status = process.wait()
        ending = f"signal {-status}" if status < 0 else f"status {status}"
        advice = "If memory is limited here, run `hmmer-mpi warm` without the limit first"
        return _Answer(obstacle=f"the compiler ended with {ending} ({last_words}). {advice}")


def _interpreter() -> Path:
    """Where Python is embedded in another program, `sys.executable` may be that program."""
    running = Path(sys.executable or "")
    installed = Path(sys.exec_prefix, "bin", f"python{sys.version_info.major}.{sys.version_info.minor}")
    return installed if not running.name.startswith("python") and installed.exists() else running


def serve() -> None:
    """The child's main function."""
    global serving
    serving = True
    # A terminal or a scheduler signals all of a job's processes. The parent decides what comes of that.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU):
        signal.signal(number, signal.SIG_IGN)
    gc.set_threshold(
        200_000
    )  # numba makes millions of small objects, and looking through them takes a tenth of its time.
    os.chdir(Path(__file__).parent)  # numba would read a .numba_config.yaml in the user's folder.
    requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        try:
            answer = compile_here(requests.get(timeout=IDLE_SECONDS))
        except queue.Empty:
            os._exit(0)
        except (MemoryError, ImportError, OSError) as error:
            traceback.print_exception(error, chain=False)
            os._exit(1)
        except Exception:
            answer = _Answer(bug=traceback.format_exc())
        sys.stdout.buffer.write(_ANSWER + pickle.dumps(tuple(answer)).hex().encode() + b"\n")
        sys.stdout.buffer.flush()


def _listen(requests: queue.SimpleQueue[Request]) -> None:
    """Pass requests on until the parent is gone. Then end the process, even in the middle of a kernel."""
    try:
        with os.fdopen(0, "rb") as pipe:
            while True:
                requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def compile_here(request: Request) -> _Answer:
    variant, symbol = request
    # Otherwise the code of new sources would be stored under the name of the old ones.
    if variant.symbol() != symbol:
        return _Answer(obstacle="hmmer-mpi's files were changed during this run. Start it again")
    from hmmer_mpi.kernels.runtime import compiler

    kernel = getattr(_import(variant.module, variant.source), variant.name)
    results, code = compiler.compile_entry(kernel.function, kernel.inlined, variant.signature, symbol)
    return _Answer(results.encode() + b"\n" + code)


def _import(name: str, source: str) -> ModuleType:
    """Modules outside the package, such as tests, need not be on the search path, so they are loaded by file."""
    if name.startswith("hmmer_mpi."):
        return importlib.import_module(name)
    if getattr(sys.modules.get(name), "__file__", None) != source:
        spec = importlib.util.spec_from_file_location(name, source)
        assert spec
        assert spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]
