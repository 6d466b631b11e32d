"""From LLVM's text to machine code for this processor."""

import contextlib
import functools
import os
import weakref

from llvmlite import binding

from .shield import shielded

# What every x86-64 has. Without it, LLVM aborts on a name that it does not know.
_BASELINE = ["+64bit", "+sse", "+sse2"]
# What frees the code of each `Machine`. The next compilation does that for those that
# have gone, because the garbage collector runs in any thread and in any order.
_owners: dict["weakref.ref[Machine]", contextlib.ExitStack] = {}


class Machine:
    """The machine code of a module. It is freed soon after this object is."""

    def __init__(self, text: str) -> None:
        #: Of each function.
        self.addresses = shielded(lambda: self._compile(text))

    def _compile(self, text: str) -> dict[str, int]:
        for gone in [owner for owner in _owners if owner() is None]:
            _owners.pop(gone).close()
        target = binding.Target.from_triple(triple := binding.get_process_triple())
        with contextlib.ExitStack() as parts:
            # LLVM's shared context would keep every constant that it has ever seen.
            context = parts.enter_context(binding.create_context())
            module = binding.parse_assembly(text, context)
            # LLVM frees these two with the engine, and also if it cannot make one.
            parts.callback(module.detach)
            machine = target.create_target_machine(*processor(), opt=2, jit=True)
            parts.callback(machine.detach)
            module.triple = triple
            engine = parts.enter_context(binding.create_mcjit_compiler(module, machine))
            engine.finalize_object()
            names = [each.name for each in module.functions if not each.is_declaration]
            addresses = {name: engine.get_function_address(name) for name in names}
            _owners[weakref.ref(self)] = parts.pop_all()
        return addresses


def start() -> None:
    """Set LLVM up, and raise OSError if this process may not execute new code.

    Like the import of this module, it must be `shielded`.
    """
    if binding.llvm_version_info < (20,):
        raise ImportError("skfed needs llvmlite 0.45 or later")
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()


@functools.cache
def processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for.

    Clusters of mixed machines restrict them with Numba's environment variables.
    """
    name, features = "", []
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell on some platforms.
        name = binding.get_host_cpu_name()
        features = binding.get_host_cpu_features().flatten().split(",")
    x86 = "+sse2" in features
    if asked := os.environ.get("NUMBA_CPU_NAME"):
        # The name then says what to use, but never more than this machine has.
        name, features = asked, [each for each in features if each.startswith("-")]
        features += _BASELINE * x86
    if "NUMBA_CPU_FEATURES" in os.environ:
        lacking = [each for each in features if each.startswith("-")]
        features = (
            os.environ["NUMBA_CPU_FEATURES"].split(",") + lacking + _BASELINE * x86
        )
    if x86 and os.environ.get("NUMBA_ENABLE_AVX", "").strip() == "0":
        features = [each for each in features if "avx" not in each] + ["-avx"]
    return name, ",".join(filter(None, features))


def vector_size() -> int:
    """Return the bytes of a vector. LLVM splits it if the processor's are shorter."""
    return 64 if "+avx512f" in processor()[1] else 32
