"""How hot loops are compiled and cached.

There is no fast-math, so a result does not depend on where in a loop it was computed.
Kernels cannot allocate: that spares them reference counting, which costs more than the biology.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast
from weakref import WeakSet

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from grids.core.compile_errors import explained
from grids.core.errors import InputError
from grids.core.functions import PACKAGES, fingerprint, is_own, reached_from, with_replaced
from grids.core.locks import locked

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OWN_IMPORT = re.compile(r"^from ((?:grids|ltl|fish|coupler)\.[\w.]+) import", re.MULTILINE)
_STAMP = "last-compiled"
_inlined: WeakSet[Any] = WeakSet()
_specialised: dict[str, Any] = {}
compile_listeners: list[Callable[[], None]] = []  # called as this process begins on a kernel


def inlined(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it. From Python it runs as Python."""
    _inlined.add(function)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A compiled loop that Python calls. It is compiled on first use and cached on disk."""
    source = Path(function.__code__.co_filename)
    if not is_own(str(source)):
        return cast(Function, _users_kernel(function))
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher.compile = _cached(dispatcher, dispatcher.compile, _fingerprint(source))
    return cast(Function, dispatcher)


def specialised(compiled: Function, replacements: Mapping[Any, Any]) -> Function:
    """A kernel that calls other functions in place of some that it, or anything that it calls, calls by name."""
    tag = fingerprint(compiled, *replacements, *replacements.values())
    if tag not in _specialised:
        _specialised[tag] = _users_kernel(with_replaced(compiled, replacements, tag, inlined))
    return cast(Function, _specialised[tag])


def companion(compiled: Any, function: Any) -> Any:
    """A kernel of its own for work on another's arguments. It is cached only as long as their types must stay."""
    copy = FunctionType(function.__code__, function.__globals__, f"{function.__name__}_{compiled.__name__}")
    copy.__qualname__ = copy.__name__
    dispatcher = numba.njit(**_OPTIONS)(copy)
    if not getattr(compiled, "is_users", False):
        sources = " ".join(_fingerprint(Path(one.__code__.co_filename)) for one in (function, compiled.py_func))
        dispatcher.compile = _cached(dispatcher, dispatcher.compile, hashlib.sha256(sources.encode()).hexdigest()[:16])
    return dispatcher


def is_kernel(function: Any) -> bool:
    return getattr(function, "targetoptions", {}).get("_nrt") is False


def compile_for(compiled: Any, *arguments: Any) -> None:
    """Compile a user's kernel now, so that a mistake in it is met before the run begins."""
    if getattr(compiled, "is_users", False):
        compiled.compile(tuple(map(numba.typeof, arguments)))


def _cached(dispatcher: Any, compile_it: Callable[[Any], Any], key: str) -> Callable[[Any], Any]:
    folder, users_choice = _writable(cache_folder() / key), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice
    return partial(_compile_once, compile_it, folder / dispatcher.py_func.__name__)


def _users_kernel(function: Any) -> Any:
    """It is known by what it calls when it is first used, wherever that comes from. Its helpers need no decorator."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    compile_it = dispatcher.compile

    @cache
    def prepared() -> tuple[Callable[[Any], Any], list[Any]]:
        reached = reached_from(function)
        users = [one for one in reached if not is_own(one.__code__.co_filename)]
        for helper in (one for one in users if one not in _inlined):
            inlined(helper)
        if not Path(function.__code__.co_filename).is_file():
            return compile_it, users
        own = {Path(one.__code__.co_filename) for one in reached if one not in users} | {
            *Path(__file__).parent.glob("*.py")
        }
        modules = sorted({str(one.__module__) for one in users})  # which numba imports as it loads the kernel
        key = " ".join([fingerprint(function), *modules, *sorted(map(_fingerprint, own))])
        return _cached(dispatcher, compile_it, hashlib.sha256(key.encode()).hexdigest()[:16]), users

    def compile_and_explain(signature: Any) -> Any:
        compile_or_load, users = prepared()
        try:
            return compile_or_load(signature)
        except (NumbaError, UnsupportedBytecodeError, KeyError, TypeError, NotImplementedError) as error:
            if not users or os.environ.get("GAVROS_FULL_ERRORS"):
                raise
            raise InputError(explained(error, users)) from None

    dispatcher.compile, dispatcher.is_users = compile_and_explain, True
    return dispatcher


def cache_folder() -> Path:
    """Where compiled kernels are kept."""
    if chosen := os.environ.get("GAVROS_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gavros"


def _compile_once(compile_or_load: Callable[[Any], Any], stem: Path, signature: Any) -> Any:
    """Of many ranks that start on an empty cache, one compiles and writes while the rest wait."""
    done = stem.with_suffix("." + hashlib.sha256(f"{PACKAGES} {signature} {_processor()}".encode()).hexdigest()[:16])
    if done.exists():
        return compile_or_load(signature)
    _stamp()
    for listener in compile_listeners:
        listener()
    with locked(stem.with_suffix(".lock"), wait=True):
        compiled = compile_or_load(signature)
        done.touch()
    _stamp()
    return compiled


def _stamp() -> None:
    with suppress(OSError):
        (cache_folder() / _STAMP).touch()


def last_compiling() -> int:
    """Changes whenever any process that shares the cache begins or ends compiling a kernel."""
    with suppress(OSError):
        return (cache_folder() / _STAMP).stat().st_mtime_ns
    return 0


@cache
def _processor() -> str:
    """numba keeps code for each kind, and the nodes that share a cache may differ."""
    return str(cpu_target.target_context.codegen().magic_tuple())


@cache
def _writable(folder: Path) -> Path:
    """The folder, or a private copy of it for this process if it is read-only."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        private = Path(tempfile.mkdtemp(prefix="gavros-"))
        atexit.register(shutil.rmtree, private, ignore_errors=True)
        for cached in folder.glob("*/*.nb?"):
            (private / cached.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(cached, private / cached.parent.name / cached.name)
        return private
    return folder


@cache
def _fingerprint(source: Path) -> str:
    # numba watches a kernel's own file only, and would keep stale code when a function it inlines changes.
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    text = source.read_text(encoding="utf-8")
    digest.update(text.encode())
    for module in _OWN_IMPORT.findall(text):
        imported = PACKAGES.joinpath(*module.split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
