"""An entry point's object code. Importing this changes numba for the whole process, so only a worker does."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, cpu, dispatcher, event

from tep_pymoo.opf.native.references import mark_constant
from tep_pymoo.opf.native.signature import Group
from tep_pymoo.opf.native.source import Source
from tep_pymoo.opf.native.wrapper import numba_type, wrap


def translate(source: Source, signature: Group, after_each_function: Callable[[], None]) -> llvm.ModuleRef:
    """One module with the entry point and all that it calls, not yet optimised."""
    arguments = tuple(map(numba_type, signature.members))
    with event.install_listener("numba:compile", _Listener(after_each_function)):
        source.for_numba.compile(arguments)
    compiled = source.for_numba.overloads[arguments]
    module = llvm.parse_assembly(str(wrap(compiled, signature)))
    for library in _libraries(compiled.library):
        module.link_in(library._final_module, preserve=True)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != "call":
            symbol.linkage = "internal"
    return module


def emit(module: llvm.ModuleRef, processor: str) -> bytes:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    model = "large" if sys.platform == "win32" else "small"
    machine = target.create_target_machine(cpu=processor, opt=2, reloc="pic", codemodel=model, jit=True)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _libraries(root: Any) -> Iterator[Any]:
    found = [root]
    for library in found:
        yield library
        found += [other for other in dict.fromkeys(library._linking_libraries) if other not in found]


class _Listener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify

    def on_start(self, _: Any) -> None:
        pass

    def on_end(self, _: Any) -> None:
        self._notify()


class _Library(codegen.JITCodeLibrary):
    """numba would link, optimise and assemble each function with all that it calls, and so the innermost many times."""

    def add_ir_module(self, module: Any) -> None:
        mark_constant(module, self._codegen.target_data)
        super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


def _without_literals(self: Any, arguments: Any, keywords: Any) -> Any:
    """numba would compile a function anew for each constant that it is called with."""
    return _call_template(self, tuple(map(types.unliteral, arguments)), keywords)


_call_template, dispatcher.Dispatcher.get_call_template = dispatcher.Dispatcher.get_call_template, _without_literals
codegen.JITCPUCodegen._library_class = _Library
cpu.CPUContext.get_executable = lambda *_: [].clear  # it is never run, but must be a built-in function of its own
