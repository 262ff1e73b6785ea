"""Request bodies that are not JSON models. They are read only once the caller is known to have the right."""

from typing import Annotated, Any

from fastapi import Depends, Request

from shm.structure.text import decode_text

TOML = "application/toml"


async def _raw(request: Request) -> bytes:
    return await request.body()


def _text(body: Annotated[bytes, Depends(_raw)]) -> str:
    return decode_text(body)


RawBody = Annotated[bytes, Depends(_raw)]
TextBody = Annotated[str, Depends(_text)]


def takes(media_types: list[str], schema: dict[str, Any], example: object = None) -> dict[str, Any]:
    content: dict[str, dict[str, Any]] = {media_type: {"schema": schema} for media_type in media_types}
    if example is not None:
        content[media_types[-1]]["example"] = example
    return {"requestBody": {"required": True, "content": content}}


def gives(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": {"type": "string"}}}}}


TAKES_A_STRUCTURE_FILE = takes(
    [TOML, "text/plain"], {"type": "string"}, '[structure]\nid = "mill-road"\nname = "Mill Road bridge"\n'
)
