"""Compile with numba, and keep the result on disk where that is possible."""

import contextlib
import hashlib
import os
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken, so that NaN still fails every comparison.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_LOADING = threading.Lock()


class _HealingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, never a result."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first load all that it needs to compile, which takes half a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling garbage can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Only an edit to its own file recompiles it."""
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # numba found nowhere to write
        compiled._cache = _HealingCache(function)
    return compiled


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def load(source: str) -> types.ModuleType:
    """Import generated source. Its copy on disk is never run: it anchors numba's cache."""
    options = f"{_OPTIONS}{numba.__version__}"
    name = "trafficlib_" + hashlib.sha256((source + options).encode()).hexdigest()[:24]
    with _LOADING:
        if name not in sys.modules:
            folder = os.environ.get("TRAFFICLIB_CACHE") or platformdirs.user_cache_dir("trafficlib")
            path = Path(folder).absolute() / f"{name}.py"
            with contextlib.suppress(OSError):
                _write_once(path, source.encode())
            module = types.ModuleType(name)
            exec(compile(source, path, "exec"), module.__dict__)
            sys.modules[name] = module
        return sys.modules[name]


def _write_once(path: Path, content: bytes) -> None:
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.write_bytes(content)
    # numba may key its cache on the file's time, which racing writers must agree on.
    os.utime(draft, (1e9, 1e9))
    draft.replace(path)
