"""How values cross between Python and a kernel: in C alone, so that Ctrl-C cannot strike halfway.

Python raises `KeyboardInterrupt` in whatever Python code runs next. numba's own entry to a kernel runs some, to
unpickle a class, build a named tuple or read a random generator, and does not check that it went well. An interrupt
there ends in a segmentation fault or another error. The entry built here runs none, so the caller gets the interrupt.
"""

import copy
import warnings
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.cpu import CPUContext
from numba.core.pythonapi import NativeValue, PythonAPI

from leo_gym.errors import LeoGymWarning

types: Any = numba.types  # its stubs lack most of the classes

_SINGLE_VALUES = (
    types.Number,
    types.Boolean,
    types.NoneType,
    types.Omitted,
    types.UnicodeType,
    types.StringLiteral,
    types.Array,
    types.NumPyRandomGeneratorType,
)
_BIT_GENERATOR_FIELDS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")  # NumPy's bitgen_t


def with_safe_entry(context: CPUContext) -> CPUContext:
    """Return a copy of numba's target context whose kernels get the entry of this module."""
    twin = copy.copy(context)
    twin.__class__ = _Context
    return twin


def unsafe_types(fndesc: Any) -> list[Any]:
    """List the types of a compiled kernel's arguments and result that cannot cross without running Python code.

    A typed list runs some only as the last act of a call, where an error is passed on.
    """
    kinds = (*fndesc.argtypes, fndesc.restype)
    return [kind for kind in kinds if not (_crosses_in_c(kind) or isinstance(kind, types.ListType))]


class _Context(CPUContext):
    def create_cpython_wrapper(self, library: Any, fndesc: Any, *others: Any, **options: Any) -> None:
        for kind in unsafe_types(fndesc):
            message = (
                f"Ctrl-C may crash Python while it calls the kernel {fndesc.qualname}, which takes or returns "
                f"{kind}. Use numbers, arrays, and tuples or named tuples of those."
            )
            warnings.warn(message, LeoGymWarning, stacklevel=1)
        entry = self.subtarget()
        entry.get_python_api = partial(_Entry, entry)
        CPUContext.create_cpython_wrapper(entry, library, fndesc, *others, **options)


def _crosses_in_c(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        own_class = isinstance(kind, types.BaseNamedTuple) and not _is_plain_named_tuple(kind)
        return not own_class and all(map(_crosses_in_c, kind))
    if isinstance(kind, types.List | types.Set):
        return _crosses_in_c(kind.dtype)
    return _crosses_in_c(kind.type) if isinstance(kind, types.Optional) else isinstance(kind, _SINGLE_VALUES)


def _is_plain_named_tuple(kind: Any) -> bool:
    """Tell whether the class's `__new__` is the generated one, which does no more than `tuple.__new__`."""
    if not isinstance(kind, types.BaseNamedTuple):
        return False
    return "_fields" in next(vars(one) for one in kind.instance_class.__mro__ if "__new__" in vars(one))


class _Entry(PythonAPI):
    """Writes the code that converts a kernel's arguments and its result."""

    def __init__(self, context: CPUContext, builder: ir.IRBuilder) -> None:
        super().__init__(context, builder)
        self._pickled: dict[int, Any] = {}

    def get_env_manager(self, *arguments: Any) -> Any:
        self._constants = super().get_env_manager(*arguments)
        return self._constants

    def serialize_object(self, obj: Any) -> Any:
        handle = super().serialize_object(obj)
        self._pickled[id(handle)] = obj
        return handle

    def unserialize(self, structptr: Any) -> Any:
        """Take a class from the kernel's constants, which are unpickled once, when the kernel is loaded."""
        if id(structptr) not in self._pickled:
            return super().unserialize(structptr)  # an exception that the kernel raised; numba checks this one
        constant = self._constant(self._pickled[id(structptr)])
        self.incref(constant)
        return constant

    def from_native_value(self, typ: Any, val: Any, env_manager: Any = None) -> Any:
        if not _is_plain_named_tuple(typ):
            return super().from_native_value(typ, val, env_manager)
        fields = self.tuple_new(len(typ))
        for index, kind in enumerate(typ):
            field = self.from_native_value(kind, self.builder.extract_value(val, index), env_manager)
            self.tuple_setitem(fields, index, field)
        named = self.call_function_objargs(self._constant(tuple.__new__), [self._constant(typ.instance_class), fields])
        self.decref(fields)
        return named

    def to_native_value(self, typ: Any, obj: Any) -> Any:
        """Read a bit generator through its capsule, where numba would go through ctypes."""
        if not isinstance(typ, types.NumPyRandomBitGeneratorType):
            return super().to_native_value(typ, obj)
        builder, capsule = self.builder, self.object_getattr_string(obj, "capsule")
        get_pointer = self._get_function(
            ir.FunctionType(self.voidptr, [self.pyobj, self.cstring]), "PyCapsule_GetPointer"
        )
        address = builder.call(get_pointer, [capsule, self.context.insert_const_string(self.module, "BitGenerator")])
        self.decref(capsule)
        words = builder.bitcast(address, cgutils.intp_t.as_pointer())
        native = cgutils.create_struct_proxy(typ)(self.context, builder)
        for index, name in enumerate(_BIT_GENERATOR_FIELDS):
            setattr(native, name, builder.load(builder.gep(words, [cgutils.int32_t(index)])))
        native.parent, native.state_address = obj, native.state
        return NativeValue(native._getvalue())

    def _constant(self, value: Any) -> Any:
        return self._constants.read_const(self._constants.add_const(value))
