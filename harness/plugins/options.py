"""A plug-in's options: the arguments of its constructor, or of its function after `view`."""

import inspect
import typing
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from harness.errors import InputError, did_you_mean

LONGEST_RANGE = 1_000_000
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def parameters(target: Any) -> list[inspect.Parameter]:
    if not isinstance(target, type) and hasattr(target, "allocate"):
        return []
    try:
        signature = inspect.signature(target, eval_str=True)
    except NameError:  # an annotation that exists only for type checkers
        signature = inspect.signature(target)
    found = list(signature.parameters.values())
    return found if isinstance(target, type) else found[1:]


def defaults(target: Any) -> dict[str, Any]:
    return {p.name: p.default for p in parameters(target) if p.kind not in _VARIADIC}


def takes_a_list(target: Any, option: str) -> bool:
    """Whether a list is one value of this option, and so not an axis."""
    for parameter in parameters(target):
        if parameter.name == option:
            kind = parameter.annotation
            kinds = [typing.get_origin(k) or k for k in (kind, *typing.get_args(kind))]
            listed = any(k in (list, tuple, Sequence) for k in kinds)
            return listed or isinstance(parameter.default, list | tuple)
    return False


def plain_option(key: str, value: Any) -> Any:
    """An option's value as JSON holds it, so that a replay gets the same."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range) and value[LONGEST_RANGE:]:
        raise InputError(f"the option {key} = {value} has too many values. Give it a larger step.")
    if isinstance(value, list | tuple | range):
        return [plain_option(key, item) for item in value]
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {name: plain_option(key, item) for name, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(
        f"the option {key} is a {type(value).__name__}. Options are numbers, text, lists or "
        "tables; for anything else, pass an object or class that already holds it."
    )


def check_options(target: Any, options: dict[str, Any], given: int = 0) -> None:
    """The first `given` positional arguments come from the caller, and are no options."""
    found = [p for n, p in enumerate(parameters(target)) if n >= given or p.kind >= p.KEYWORD_ONLY]
    named = {p.name: p for p in found if p.kind not in _VARIADIC}
    for option, value in options.items():
        if option in named:
            _check_type(named[option], value)
        elif not any(p.kind is p.VAR_KEYWORD for p in found):
            raise InputError(f"it has no option {option!r}. " + did_you_mean(option, named))
    for option, parameter in named.items():
        if parameter.default is parameter.empty and option not in options:
            raise InputError(f"it needs the option {option!r}. Add {option} = ... to its table.")


def _check_type(parameter: inspect.Parameter, value: Any) -> None:
    if parameter.annotation is parameter.empty or isinstance(parameter.annotation, str):
        return
    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    try:
        adapter: TypeAdapter[Any] = TypeAdapter(parameter.annotation, config=config)
        adapter.validate_python(value, strict=not isinstance(value, list | dict))
    except PydanticUserError:  # a type that pydantic cannot judge
        return
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"{parameter.name} = {value!r} {cause}.") from None
