"""A griffe extension. The source of an attrs class has no ``__init__`` to show as its signature."""

import inspect
from pkgutil import resolve_name

import griffe


class AttrsSignatures(griffe.Extension):
    def on_class(self, *, cls, **_):
        is_attrs = any(d.callable_path.startswith("attrs.") for d in cls.decorators)
        has_parameters = cls.docstring and "\nParameters\n---" in cls.docstring.value
        if is_attrs and has_parameters and "__init__" not in cls.members:
            signature = inspect.signature(resolve_name(cls.path).__init__)
            parameters = griffe.Parameters(*map(_parameter, signature.parameters.values()))
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _parameter(parameter):
    # NOTHING is attrs' mark of a default that is made on demand.
    default = repr(parameter.default).replace("NOTHING", "...")
    return griffe.Parameter(
        parameter.name,
        kind=griffe.ParameterKind[parameter.kind.name.lower()],
        default=None if parameter.default is parameter.empty else default,
    )
