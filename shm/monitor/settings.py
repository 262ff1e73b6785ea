"""The operator's settings: `shm.toml` in the data directory, overridden by variables such as `SHM_ASSESS_EVERY`."""

import difflib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from shm.expressions.units import parse_duration
from shm.monitor.broker_settings import BrokerSettings
from shm.monitor.channel_settings import MQTT, ChannelSettings, HeartbeatSettings
from shm.monitor.import_options import WatchSettings
from shm.store.influxdb.address import Address as InfluxAddress
from shm.structure.gateways import Topic
from shm.structure.loader import parse_toml
from shm.structure.text import decode_text
from shm.times import MINUTE, SECOND, WEEK


def _duration(text: object) -> int:
    if not isinstance(text, str):
        raise ValueError('write a duration with its unit, such as "10 min"')
    return parse_duration(text)


Duration = Annotated[int, BeforeValidator(_duration), Field(gt=0)]


def _at_least(least: int, words: str) -> Callable[[int], int]:
    def check(duration: int) -> int:
        if duration < least:
            raise ValueError(f"give at least {words}")
        return duration

    return check


class SolverSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    command: list[Annotated[str, Field(pattern=r"^[^\x00]*$")]] = Field(min_length=1)
    time_limit: Duration = MINUTE
    parallel: int = Field(default=2, ge=1, le=256)
    most_runs: int = Field(default=5000, ge=1)
    # Any text. A change sets the cached runs aside, as is needed when something that the program loads has changed.
    version: str = ""
    env: dict[str, str] = Field(default={}, repr=False)


class Settings(BaseSettings):
    """Durations are in microseconds."""

    model_config = SettingsConfigDict(
        env_prefix="SHM_", env_nested_delimiter="__", env_ignore_empty=True, frozen=True, validate_default=False
    )

    # These may hold passwords.
    readings: str | None = Field(default=None, repr=False)
    state: str | None = Field(default=None, repr=False)
    broker: str | None = Field(default=None, repr=False)
    mqtt: BrokerSettings = BrokerSettings()
    workers: str | None = None
    worker_processes: int = Field(default=2, ge=1)
    assess_every: Duration = 10 * MINUTE
    time_limit: Duration = 10 * MINUTE
    journal_limit: ByteSize = ByteSize(2**32)
    lease_timeout: Annotated[Duration, AfterValidator(_at_least(3 * SECOND, "3 s"))] = 30 * SECOND
    keep_readings: Annotated[Duration, AfterValidator(_at_least(WEEK, "7 days"))] | None = None
    keep_around_alerts: Duration = 10 * MINUTE
    log_format: Literal["text", "json"] = "text"
    public_url: str | None = None
    requests_per_second: float = Field(default=200, gt=0, allow_inf_nan=False)
    upload_limit: ByteSize = ByteSize(2**30)
    topics: dict[str, list[Topic]] = {}
    watch: list[WatchSettings] = []
    watch_every: Duration = 10 * SECOND
    channels: dict[str, ChannelSettings] = {}
    solvers: dict[str, SolverSettings] = {}
    heartbeat: HeartbeatSettings | None = None

    @field_validator("readings")
    @classmethod
    def _influxdb(cls, url: str) -> str:
        InfluxAddress.parse(url)
        return url

    @field_validator("state")
    @classmethod
    def _postgresql(cls, url: str) -> str:
        if not url.startswith(("postgresql://", "postgres://")):
            raise ValueError("write postgresql://USER:PASSWORD@HOST:PORT/DATABASE")
        return url

    @field_validator("workers")
    @classmethod
    def _dask(cls, url: str) -> str:
        if not re.fullmatch(r"(tcp|tls)://[^\s/@]+:[0-9]{1,5}", url):
            raise ValueError("write the address of a Dask scheduler as tcp://HOST:PORT, or tls://HOST:PORT")
        return url

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        if not re.fullmatch(r"https?://[^\s/?#]+[^\s?#]*", url):
            raise ValueError("write the address that people open, such as https://bridges.example.org")
        return url

    @field_validator("channels")
    @classmethod
    def _own_names(cls, channels: dict[str, ChannelSettings]) -> dict[str, ChannelSettings]:
        if MQTT in channels:
            raise ValueError(f"{MQTT!r} is the built-in channel of the broker; choose another name")
        return channels

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings


def load_settings(directory: Path) -> Settings:
    path = directory / "shm.toml"
    content = parse_toml(decode_text(path.read_bytes()), str(path)) if path.is_file() else {}
    for key in content.keys() - Settings.model_fields.keys():
        nearest = difflib.get_close_matches(key, Settings.model_fields, n=1, cutoff=0)[0]
        raise ValueError(f"{path}: {key!r} is not a setting. The nearest is {nearest!r}.")
    try:
        return Settings(**content)
    except SettingsError as error:
        raise ValueError(f"An SHM_ variable cannot be read: {error}. Write a table as JSON.") from None
    except ValidationError as error:
        # The values are left out, since they may be secrets.
        problems = (
            f"{'.'.join(map(str, problem['loc']))}: {problem['msg'].removeprefix('Value error, ')}"
            for problem in error.errors()
        )
        raise ValueError(f"Mend the settings in {path} or the SHM_ variables. {'; '.join(problems)}") from None
