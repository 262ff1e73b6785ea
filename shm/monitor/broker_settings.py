"""The settings of the built-in broker: who may publish for which structures, and TLS."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, Field, SecretStr, model_validator

from shm.structure.header import check_id

SHORTEST_PASSWORD = 12


def _structure(text: str) -> str:
    check_id(text)
    return text


def _user(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", name):
        raise ValueError("a user's name has letters, digits, -, _ and . only")
    return name


def _password(password: SecretStr) -> SecretStr:
    text = password.get_secret_value()
    if len(text) < SHORTEST_PASSWORD or not text.isprintable():
        raise ValueError(f"give at least {SHORTEST_PASSWORD} printable characters; `openssl rand -hex 16` makes some")
    return password


class BrokerUser(BaseModel, extra="forbid", frozen=True, hide_input_in_errors=True):
    password: Annotated[SecretStr, AfterValidator(_password)]
    structures: list[Annotated[str, AfterValidator(_structure)]] = Field(min_length=1)


class BrokerSettings(BaseModel, extra="forbid", frozen=True, hide_input_in_errors=True):
    users: dict[Annotated[str, AfterValidator(_user)], BrokerUser] = {}
    certificate: Path | None = None
    key: Path | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("TLS needs both 'certificate' and 'key'")
        return self
