"""The functions that are compiled, and a hash of all that their machine code depends on."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


class Source:
    """A function that numba compiles when other compiled code first calls it. `build` hands it to numba."""

    def __init__(self, function: Callable[..., Any], build: Callable[..., Any]) -> None:
        self.function, self._build = function, build
        update_wrapper(self, function)

    @cached_property
    def for_numba(self) -> Any:
        return self._build(self.function)

    @cached_property
    def _numba_type_(self) -> Any:
        """numba asks this of any object that it does not know."""
        from numba.core.registry import cpu_target

        built, context = self.for_numba, cpu_target.typing_context
        context.refresh()
        return context.resolve_value_type(built)

    @property
    def is_typed(self) -> bool:
        return "for_numba" in vars(self) and bool(getattr(self.for_numba, "overloads", True))

    def __call__(self, *arguments: Any) -> Any:
        """As plain Python."""
        return self.function(*arguments)

    def reached(self) -> list["Source"]:
        """This function, and all that it may call."""
        found: list[Source] = [self]
        for source in found:
            for _, value in source._globals():
                if isinstance(value, Source) and value not in found:
                    found.append(value)
        return found

    def fingerprint(self) -> str:
        """numba freezes globals into the code, so their values count as well as the files' text."""
        facts = set()
        for source in self.reached():
            facts.add(hash_file(source.function.__code__.co_filename))
            facts.update(f"{source.function.__module__} {name} {_text(value)}" for name, value in source._globals())
        return hashlib.sha256("\n".join(sorted(facts)).encode()).hexdigest()

    def _globals(self) -> Iterator[tuple[str, Any]]:
        """The globals that the function names, also as attributes of our own modules."""
        names, scopes = _names(self.function.__code__), [("", self.function.__globals__)]
        for position, default in enumerate(self.function.__defaults__ or ()):
            yield f"{self.function.__name__}:{position}", default
        for prefix, scope in scopes:
            for name in filter(scope.__contains__, names):
                value = scope[name]
                if not isinstance(value, ModuleType):
                    yield prefix + name, value
                elif value.__name__.startswith("tep_pymoo."):
                    scopes.append((f"{prefix}{name}.", vars(value)))


@cache
def hash_file(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _text(value: Any) -> str:
    """The same under every version of Python and numpy."""
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype.str} {value.tolist()}"
    if isinstance(value, Source):
        return f"{value.function.__module__}.{value.function.__name__}"
    if hasattr(value, "__name__"):
        return f"{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    return repr(value)
