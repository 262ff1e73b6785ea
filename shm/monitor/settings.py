"""The operator's settings: `shm.toml` in the data directory, overridden by variables such as `SHM_ASSESS_EVERY`."""

import difflib
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, ByteSize, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from shm.expressions.units import parse_duration
from shm.monitor.channel_settings import MQTT, ChannelSettings, HeartbeatSettings
from shm.monitor.import_options import WatchSettings
from shm.structure import decode_text
from shm.structure.gateways import Topic
from shm.structure.loader import parse_toml
from shm.times import MINUTE, SECOND


def _duration(text: object) -> int:
    if not isinstance(text, str):
        raise ValueError('write a duration with its unit, such as "10 min"')
    return parse_duration(text)


Duration = Annotated[int, BeforeValidator(_duration), Field(gt=0)]


class Settings(BaseSettings):
    """Durations are in microseconds."""

    model_config = SettingsConfigDict(
        env_prefix="SHM_", env_nested_delimiter="__", env_ignore_empty=True, frozen=True, validate_default=False
    )

    readings: str | None = None
    state: str | None = None
    workers: str | None = None
    worker_processes: int = Field(default=2, ge=1)
    assess_every: Duration = 10 * MINUTE
    time_limit: Duration = 10 * MINUTE
    journal_limit: ByteSize = ByteSize(2**32)
    public_url: str | None = None
    requests_per_second: float = Field(default=200, gt=0, allow_inf_nan=False)
    upload_limit: ByteSize = ByteSize(2**30)
    topics: dict[str, list[Topic]] = {}
    watch: list[WatchSettings] = []
    watch_every: Duration = 10 * SECOND
    channels: dict[str, ChannelSettings] = {}
    heartbeat: HeartbeatSettings | None = None

    @field_validator("readings", "state", "workers")
    @classmethod
    def _embedded_only(cls, url: str | None) -> None:
        # To ignore the key would put the data where the operator does not expect it.
        if url is not None:
            raise ValueError("this version has only the embedded stores and local workers; remove the setting")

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
