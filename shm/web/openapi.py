"""The OpenAPI document, with the access and the refusals that every route shares."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from shm.web.addresses import is_open
from shm.web.problems import MEDIA_TYPE
from shm.web.schemas.common import Answer, Problem

_DESCRIPTION = (
    "Send `Authorization: Bearer TOKEN`. Times are ISO 8601 in UTC, values are in the unit that stands beside them,"
    " lists are paged by `limit` and `offset`, and errors are RFC 9457 problem documents."
)


def describe(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        document = get_openapi(title=app.title, version=app.version, description=_DESCRIPTION, routes=app.routes)
        schemas = document["components"]["schemas"]
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas |= problem.pop("$defs") | {"Problem": problem}
        # FastAPI drops every null from the document, also from examples that need theirs.
        for model in _descendants(Answer):
            if isinstance(extra := model.model_config.get("json_schema_extra"), dict) and model.__name__ in schemas:
                schemas[model.__name__] |= extra
        del schemas["HTTPValidationError"], schemas["ValidationError"]
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                responses = operation["responses"]
                responses.pop("422", None)
                responses["503"] = {"description": "The service cannot do this now.", "content": content}
                if not is_open(path):
                    responses["4XX"] = {"description": "Refused; `detail` says why.", "content": content}
                    operation["security"] = [{"token": []}]
        app.openapi_schema = document
    return app.openapi_schema


def _descendants(model: type[Answer]) -> list[type[Answer]]:
    return [one for child in model.__subclasses__() for one in (child, *_descendants(child))]
