"""Numba kernels, and a cache for them that notices edits and works from a read-only install.

`@kernel` marks a function that compiled code may call; called from Python it runs as plain Python.
`compiled(function, *examples)` gives the machine code for one such function and one set of argument types.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from . import records

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def kernel(function: F) -> F:
    return register_jitable(**_OPTIONS)(function)


def compiled(function: F, *examples: Any) -> F:
    """Compile or load `function`. The result skips Numba's type dispatch, which costs more than most of
    these kernels do, so it must only be given arguments of the same types and layouts as `examples`."""
    dispatcher = _dispatcher(function)
    signature = tuple(numba.typeof(example) for example in examples)
    dispatcher.compile(signature)
    return dispatcher.overloads[signature].entry_point


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    # Numba checks only the file that defines a function, so its callees' files name the folder.
    digest = hashlib.sha256()
    for name in sorted(_imports(function.__module__, {records.__name__})):
        digest.update(Path(sys.modules[name].__file__ or "").read_bytes())
    root = cache_root()
    if root is None:
        return numba.njit(function, **_OPTIONS)
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / digest.hexdigest()[:16])
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = theirs


def _imports(module: str, found: set[str]) -> set[str]:
    found.add(module)
    for value in vars(sys.modules[module]).values():
        name = getattr(value, "__module__", None)
        if isinstance(name, str) and name.startswith("rollwalk.") and name not in found:
            _imports(name, found)
    return found


@cache
def cache_root() -> Path | None:
    """The first usual cache folder that this user owns and can write to."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("CACHE_DIRECTORY"), home)
    candidates = [Path(folder, "rollwalk") for folder in chosen if folder and folder[0] != "~"]
    for folder in (*candidates, Path(tempfile.gettempdir(), f"rollwalk-kernels-{os.geteuid()}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.geteuid() and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None
