"""Makes the first compilation several times quicker, by doing each piece of work once.

Numba gives every function machine code and a Python wrapper of its own, then optimises it again in
each caller. Here a function that compiled code calls stops at LLVM's intermediate form, and only
the outermost one is optimised and turned into machine code.
"""

import gc
import secrets
from functools import partial
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym._jit.loop_hints import mark_lane_loops
from nvgym._jit.notice import say_compiling
from nvgym._jit.quick_start import NotCompiled, plain_first, this_thread

_WRAPPERS = ("_ZN7cpython", "cfunc.")  # How the names of Numba's wrappers begin.


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            mark_lane_loops(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if function.is_declaration:
                continue
            if function.name.startswith(_WRAPPERS):  # Long, and run once for much work.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
            else:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _CalleeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Flags(Flags):
    """Numba compares flags at each operator that it meets, and fills in every default to do so."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _Compiler(Compiler):
    library: Any = _Library

    def compile_extra(self, function: Any) -> Any:
        if this_thread.only_loads:
            raise NotCompiled
        say_compiling()
        self.state.flags = _Flags(self.state.flags)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def _compile_bytecode(self) -> Any:
        # Numba counts from 1 in each process, so cached code could share a symbol with other code.
        self.state.func_id.unique_id = secrets.randbits(48)
        collecting = gc.isenabled()
        gc.disable()  # It would walk the compiler's many young objects again and again.
        try:
            return super()._compile_bytecode()
        finally:
            if collecting:
                gc.enable()


class _CalleeCompiler(_Compiler):
    library = _CalleeLibrary

    def compile_extra(self, function: Any) -> Any:
        flags = self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        return super().compile_extra(function)


class _Callee(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile once for all constant arguments. LLVM folds them in anyway."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def add_overload(self, result: Any) -> None:
        result = result._replace(entry_point=object())  # There is no code to enter: only a key.
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class Outermost(CPUDispatcher):
    """A function with machine code of its own."""

    def __init__(self, function: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(function, locals, targetoptions, _Compiler)
        self._latest: tuple[Any, Any] = None, None

    def _compile_for_args(self, *arguments: Any) -> Any:
        """Numba calls what this returns, when it has no machine code for these arguments yet."""
        machine_code = partial(super()._compile_for_args, *arguments)
        ours = package_of(self.py_func) in OUR_PACKAGES
        return plain_first(self, machine_code) if ours else machine_code()

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            try:
                return super().compile(signature)
            finally:
                getattr(self._cache, "end_turn", lambda: None)()

    def get_compile_result(self, signature: Any) -> Any:
        """Numba asks twice whenever this is passed as a pointer, and its own look-up is slow."""
        latest = self._latest
        if latest[0] != signature:
            latest = self._latest = signature, super().get_compile_result(signature)
        return latest[1]

    def recompile(self) -> None:
        self._latest = None, None
        super().recompile()


class Linked(Outermost):
    """A function that Python can call, and that is compiled as part of any compiled caller."""

    inline = False

    def __init__(self, function: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        options = targetoptions | {"forceinline": self.inline}
        self._callee = _Callee(function, locals, options, _CalleeCompiler)
        super().__init__(function, locals, targetoptions)

    def recompile(self) -> None:
        self._callee = _Callee(
            self.py_func, self.locals, self._callee.targetoptions, _CalleeCompiler
        )
        super().recompile()

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class Inlining(Linked):
    inline = True
