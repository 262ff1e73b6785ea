"""JSON as devices write it."""

import json
import math
import re
from contextlib import suppress
from typing import Any

import msgspec

MAX_RECORDS = 500_000

_decode = msgspec.json.Decoder().decode
_VALID = r"\s*+(?:-?(?:0|[1-9][0-9]{0,400}+)(?:\.[0-9]++)?(?:[eE][+-]?[0-9]++)?|true|false|null)\s*+[,\]}]"
# A string, or else a bare word that JSON lacks where a value belongs.
_TOKEN = re.compile(rf'"(?:[^"\\]|\\.)*+"?|(?<=[:,\[])(?!{_VALID})(?P<word>[^"{{}}\[\],:]*+)(?=[,\]}}])', re.DOTALL)


def load_json(payload: bytes) -> Any:
    """Parse JSON. A value that JSON lacks, such as printf's nan, comes back as text, so that it is rejected alone."""
    # Counted before parsing, since an empty object takes thirty times its size in memory.
    if len(payload) > MAX_RECORDS and payload.count(b"{") + payload.count(b"[") > MAX_RECORDS:
        raise ValueError(f"The JSON holds more than {MAX_RECORDS:,} objects and lists, which is the limit. Split it.")
    try:
        try:
            return _decode(payload)
        except (msgspec.DecodeError, UnicodeDecodeError):
            # C strings often arrive with their closing zero.
            text = payload.rstrip(b"\0").decode("utf-8-sig", errors="replace")
            try:
                return json.loads(text, parse_constant=str, parse_float=_finite_or_text, strict=False)
            except ValueError:
                with suppress(ValueError):
                    return json.loads(_TOKEN.sub(_quoted, text), parse_float=_finite_or_text, strict=False)
                payload.decode()
                raise
    except RecursionError:
        raise ValueError("The JSON is nested too deeply.") from None
    except UnicodeDecodeError:
        raise ValueError("The payload is not UTF-8 text.") from None
    except ValueError as error:
        raise ValueError(f"The payload is not valid JSON: {error}.") from None


def records_of(document: Any) -> list[Any]:
    """A record, or a list of them."""
    if isinstance(document, list) and len(document) > MAX_RECORDS:
        raise ValueError(f"The message holds more than {MAX_RECORDS:,} records, which is the limit. Split it.")
    return document if isinstance(document, list) else [document]


def _quoted(token: re.Match[str]) -> str:
    if token["word"] is None:
        return token[0]
    word, before, after = token["word"].strip(), token.string[token.start() - 1], token.string[token.end()]
    # Some libraries print nothing for NaN, but brackets with nothing between them are an empty list.
    return json.dumps(word) if word or before == ":" or after == "," else token[0]


def _finite_or_text(text: str) -> float | str:
    number = float(text)
    return number if math.isfinite(number) else text


def shown(item: Any) -> str:
    """A part of a payload, short enough for a message."""
    if isinstance(item, dict | list):
        return "An object" if isinstance(item, dict) else "A list"
    text = json.dumps(item, ensure_ascii=False)
    return text if len(text) <= 40 else text[:40] + "..."
