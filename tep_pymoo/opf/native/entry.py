"""A compiled function that Python calls."""

import hashlib
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from tep_pymoo.opf.native import loader, store
from tep_pymoo.opf.native.signature import Signature, classes_of, signature_of
from tep_pymoo.opf.native.source import Source


class EntryPoint(Source):
    imported: ClassVar[list["EntryPoint"]] = []

    def __init__(self, function: Callable[..., Any], build: Callable[..., Any]) -> None:
        super().__init__(function, build)
        self.imported.append(self)
        self._calls: list[Callable[[tuple[Any, ...]], Any]] = []
        self._code: dict[Signature, Callable[..., Any]] = {}
        self._plain: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        for call in self._calls:
            if (result := call(arguments)) is not NotImplemented:
                return result
        if not self._plain and (code := self._code_for(signature_of(arguments))):
            self._calls.append(call := partial(code, tuple(classes_of(arguments))))
            if (result := call(arguments)) is NotImplemented:
                raise TypeError(f"the machine code of {self.name} refuses the arguments that it was made for")
            return result
        assert self._plain
        return self._plain(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @property
    def name(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}".removeprefix("tep_pymoo.")

    def file_name(self, signature: Signature, processor: str) -> str:
        key = f"{self.fingerprint()} {signature} {loader.INTERFACE}"
        return f"{self.name}-{processor}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"

    def files(self) -> list[Path]:
        """Those that keep the code which this process has used."""
        stored = (store.find(self.file_name(signature, loader.processor())) for signature in self._code)
        return [found[0] for found in stored if found]

    def _code_for(self, signature: Signature) -> Callable[..., Any] | None:
        if signature not in self._code:
            try:
                self._code[signature] = loader.link(self._object_code(signature))
            except loader.Unusable as reason:
                logging.getLogger("tep_pymoo").warning(
                    "Compiling %s with plain numba, which is slow and keeps nothing, because: %s", self.name, reason
                )
                self._plain = self._build(self.function, nogil=True, no_cpython_wrapper=False)
        return self._code.get(signature)

    def _object_code(self, signature: Signature) -> bytes:
        name = self.file_name(signature, processor := loader.processor())
        if found := store.find(name):
            return found[1]
        from tep_pymoo.opf.native import workers

        with workers.claim(name, self):
            found = store.find(name)
            return found[1] if found else store.write(name, workers.build(self, signature, processor, name))
