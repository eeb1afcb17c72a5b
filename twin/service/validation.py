"""Pydantic's findings in the twin's own words: field, problem and remedy."""

from collections.abc import Iterator
from typing import get_args

from pydantic import BaseModel, ValidationError

from connectors.errors import InputError, Origin, did_you_mean


def explain(
    error: ValidationError, model: type[BaseModel], origin: Origin | None = None
) -> InputError:
    """Describe one fault. An unknown key comes first, since it often explains a missing one."""
    fault = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    field = path.lstrip(".")[:200] or None
    if fault["type"] == "extra_forbidden":
        known = _keys_beside(model, fault["loc"][:-1])
        otherwise = f"Remove it, or use one of: {', '.join(known)}."
        remedy = did_you_mean(str(fault["loc"][-1]), known, otherwise)
        return InputError("unknown key", remedy=remedy, origin=origin, field=field)
    if fault["type"] == "missing":
        return InputError("missing", remedy="Add it.", origin=origin, field=field)
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        field = ".".join(filter(None, (field, cause.field))) or None
        return InputError(cause.problem, remedy=cause.remedy, origin=origin, field=field)
    wanted = fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    given = fault["input"]
    shown = "this" if isinstance(given, dict | list) else repr(given)[:80]
    remedy = f"{wanted[0].upper()}{wanted[1:].rstrip('.')}."
    return InputError(f"{shown} cannot be used", remedy=remedy, origin=origin, field=field)


def _keys_beside(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    """The keys allowed at `path`. Within a union, pydantic's path names the member's `kind`."""
    models = [model]
    for step in path:
        fields = [m.model_fields[step] for m in models if step in m.model_fields]
        members = [m for m in models if _has_kind(m, step)]
        inner = [found for field in fields for found in _models_in(field.annotation)]
        models = members or inner or models
    return list(dict.fromkeys(key for found in models for key in found.model_fields))


def _has_kind(model: type[BaseModel], kind: int | str) -> bool:
    field = model.model_fields.get("kind")
    return field is not None and kind in get_args(field.annotation)


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
