"""Makes the first compilation several times quicker, by doing each piece of work once.

Numba gives every function machine code and a Python wrapper of its own, then optimises it again in
each caller. Here a function that compiled code calls stops at LLVM's intermediate form, and only
the outermost one is optimised and turned into machine code.
"""

import contextlib
import gc
import secrets
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from numba import types
from numba.core import typing
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.target_extension import CPU, jit_registry

from nvgym._jit.fingerprint import OUR_PACKAGES, package_of
from nvgym._jit.loop_hints import mark_lane_loops
from nvgym._jit.lowering import shortened
from nvgym._jit.notice import say_compiling
from nvgym._jit.quick_start import NotCompiled, plain_first, this_thread

_WRAPPERS = ("_ZN7cpython", "cfunc.")  # How the names of Numba's wrappers begin.
_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.BaseTuple, types.SliceType)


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
                passes, builder = self._codegen._function_pass_manager(opt=1)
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


@cache
class _Typing(typing.Context):
    """Numba's own context, but it tries an operator's many forms only once for the same types."""

    def __init__(self, usual: Any) -> None:
        self.__dict__ = vars(usual)
        self._operations: dict[Any, Any] = {}

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        resolve = partial(super().resolve_function_type, function, arguments, keywords)
        is_operator = package_of(getattr(function, "typing_key", function)) == "_operator"
        if not (is_operator and all(isinstance(each, _PLAIN_TYPES) for each in arguments)):
            return resolve()
        key = function, *arguments
        return self._operations.get(key) or self._operations.setdefault(key, resolve())


class _Compiler(Compiler):
    library: Any = _Library

    def compile_extra(self, function: Any) -> Any:
        if this_thread.only_loads:
            raise NotCompiled
        say_compiling()
        self.state.flags = _Flags(self.state.flags)
        if package_of(function) in OUR_PACKAGES:
            self.state.typingctx = _Typing(self.state.typingctx)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,), function = super().define_pipelines(), self.state.func_id.func
        if package_of(function) in OUR_PACKAGES and not self.state.targetctx.enable_boundscheck:
            pipeline.passes = shortened(pipeline.passes, function)
        return [pipeline]

    def _compile_bytecode(self) -> Any:
        # Numba counts from 1 in each process, so cached code could share a symbol with other code.
        self.state.func_id.unique_id = secrets.randbits(48)
        collecting = gc.isenabled()
        gc.disable()  # It would walk the compiler's many young objects again and again.
        try:
            with _overloads_as_callees(self.state.func_id.func):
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


class _Unfinished(CPUDispatcher):
    """A function that only compiled code can call."""

    def __init__(self, function: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(function, locals, targetoptions, _CalleeCompiler)

    def add_overload(self, result: Any) -> None:
        result = result._replace(entry_point=object())  # There is no code to enter: only a key.
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result


class _Callee(_Unfinished):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile once for all constant arguments. LLVM folds them in anyway."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


def _unfinished(**options: Any) -> Any:
    return lambda function: _Unfinished(function, {}, options | {"nopython": True})


@contextlib.contextmanager
def _overloads_as_callees(caller: Any) -> Iterator[None]:
    """Numba writes `max`, `np.empty` and the like in Python. Ours need no machine code of them."""
    usual = jit_registry[CPU]
    if package_of(caller) in OUR_PACKAGES:  # No other thread compiles meanwhile.
        jit_registry.update({CPU: _unfinished})
    try:
        yield
    finally:
        jit_registry.update({CPU: usual})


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
        self._callee = _Callee(function, locals, options)
        super().__init__(function, locals, targetoptions)

    def recompile(self) -> None:
        self._callee = _Callee(self.py_func, self.locals, self._callee.targetoptions)
        super().recompile()

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class Inlining(Linked):
    inline = True
