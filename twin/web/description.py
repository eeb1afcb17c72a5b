"""The OpenAPI description, with the parts that the framework cannot see for itself."""

from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from twin.web.errors import Error

_REF = "#/components/schemas/{model}"
_MEANINGS = {
    400: "The body is not JSON.",
    401: "The token is missing or wrong.",
    403: "Refused for its Host or Origin, or because writes are off.",
    404: "There is no such thing.",
    413: "The body is too large.",
    414: "The address is too long.",
    422: "A value cannot be used. Nothing was changed.",
    429: "Too many are waiting already.",
    503: "This process cannot answer now: a standby, catching up, or waiting for the bus.",
}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Error, "description": _MEANINGS[status]} for status in statuses}


def reference(model: type[BaseModel]) -> dict[str, Any]:
    return {"$ref": _REF.format(model=model.__name__)}


def request_body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def describe(app: FastAPI, bodies: Sequence[type[BaseModel]]) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, summary=app.summary, routes=app.routes
    )
    _, found = models_json_schema([(model, "validation") for model in bodies], ref_template=_REF)
    for schema in found["$defs"].values():
        # The routes fill in the twin's time.
        schema["required"] = [key for key in schema.get("required", ()) if key != "time"]
    document["components"]["schemas"] |= found["$defs"]
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return document
