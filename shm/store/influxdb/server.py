"""The routes /write and /query, which versions 1, 2 and 3 of InfluxDB share, through influxdb-client."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import msgspec

from shm.store.errors import StoreAway, StoreError
from shm.store.influxdb.address import Address

Result = TypeVar("Result")

# In seconds.
_CONNECT = 3.0
_ANSWER = 20.0
_PROBE = 1.0
_BETWEEN_PROBES = 2.0


class Table(msgspec.Struct):
    tags: dict[str, str] = {}
    values: msgspec.Raw = msgspec.Raw(b"[]")


class _Result(msgspec.Struct):
    series: list[Table] = []
    error: str | None = None
    partial: bool = False


class _Answer(msgspec.Struct):
    results: list[_Result] = []
    error: str | None = None


_ANSWERS = msgspec.json.Decoder(_Answer)


class _NoDatabase(StoreError):
    pass


class Server:
    """Safe to share between threads. Once it has gone silent, calls fail at once until it answers a ping again."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self._lock = threading.Lock()
        self._client: Any = None
        self._silent_at: float | None = None

    def write(self, lines: bytes) -> None:
        self._with_database(partial(self._call, "POST", "/write", {}, lines))

    def select(self, statement: str) -> list[Table]:
        """Times are in nanoseconds. A long table comes in several."""
        return self._with_database(partial(self._query, "GET", statement))

    def execute(self, statement: str) -> None:
        self._query("POST", statement)

    def version(self) -> str:
        return self._request("GET", "/ping", {}, None, _ANSWER)[1].get("X-Influxdb-Version", "of an unknown version")

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def _with_database(self, call: Callable[[], Result]) -> Result:
        try:
            return call()
        except _NoDatabase:
            self._create_database()
        return call()

    def _create_database(self) -> None:
        try:
            self.execute(f'CREATE DATABASE "{self.address.database}"')
        except StoreAway:
            raise
        except StoreError:
            raise StoreError(
                f"{self.address} has no database {self.address.database}, and does not let us create it."
                f" {self._how_to_create()}"
            ) from None

    def _how_to_create(self) -> str:
        name, user = self.address.database, self.address.user
        grant = f'; GRANT ALL ON "{name}" TO "{user}"' if user else ""
        return (
            f"As its administrator, run `influx -execute 'CREATE DATABASE \"{name}\"{grant}'` (version 1),"
            f" `influx bucket create --name {name}` (2) or `influxdb3 create database {name}` (3)."
        )

    def _query(self, method: str, statement: str) -> list[Table]:
        # In chunks, since the server's max-row-limit cuts any other answer short.
        body = self._call(method, "/query", {"q": statement, "epoch": "ns", "chunked": "true"}, None)
        try:
            answers = _ANSWERS.decode_lines(body)
        except msgspec.DecodeError:
            raise StoreError(f"{self.address} does not answer as InfluxDB does. Check its host and port.") from None
        results = [result for answer in answers for result in answer.results]
        # An error can arrive with the status 200, even after some rows.
        for error in (*(answer.error for answer in answers), *(result.error for result in results)):
            if error:
                raise self._refusal(200, error)
        if results and results[-1].partial:
            raise StoreAway(f"{self.address} broke off its answer. Look at its log.")
        return [table for result in results for table in result.series]

    def _call(self, method: str, path: str, parameters: dict[str, str], body: bytes | None) -> bytes:
        if (silent_at := self._silent_at) is not None:
            if time.monotonic() - silent_at < _BETWEEN_PROBES:
                raise self._unreachable()
            self._request("GET", "/ping", {}, None, _PROBE)
        return self._request(method, path, {"db": self.address.database, **parameters}, body, _ANSWER)[0]

    def _request(
        self, method: str, path: str, parameters: dict[str, str], body: bytes | None, seconds: float
    ) -> tuple[bytes, Any]:
        api = self._api()
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        try:
            response = api.call_api(
                path,
                method,
                query_params=list(parameters.items()),
                header_params={"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"},
                body=b"\n" if body is None and method == "POST" else body,
                _return_http_data_only=True,
                _preload_content=False,
                _request_timeout=(1000 * min(_CONNECT, seconds), 1000 * seconds),
            )
            content = response.data
        except ApiException as error:
            self._silent_at = None
            text = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            raise self._refusal(error.status, text or error.reason) from None
        except (HTTPError, OSError):
            self._silent_at = time.monotonic()
            raise self._unreachable() from None
        self._silent_at = None
        return content, response.headers

    def _api(self) -> Any:
        with self._lock:
            if self._client is None:
                # It takes a second to import, and most commands read no readings.
                from influxdb_client.client.influxdb_client import InfluxDBClient

                self._client = InfluxDBClient(self.address.base_url, ssl_ca_cert=self.address.ca, retries=False)
                if self.address.authorization:
                    self._client.api_client.set_default_header("Authorization", self.address.authorization)
            return self._client.api_client

    def _unreachable(self) -> StoreAway:
        return StoreAway(f"{self.address} does not answer. Check that it runs there; readings wait in the journal.")

    def _refusal(self, status: int, text: str) -> StoreError:
        said = " ".join(text.split())[:300]
        if not status:
            return StoreError(f"No secure connection to {self.address}: {said}. Check influxdbs:// and the option ca.")
        if status == 404 or "database not found" in said:
            return _NoDatabase(f"{self.address} has no database {self.address.database}. {self._how_to_create()}")
        if status == 401:
            return StoreError(f"{self.address} does not accept the password or token in the setting readings.")
        if status == 403 or "not authorized" in said:
            return StoreError(f"{self.address} denies access to {self.address.database}. {self._how_to_create()}")
        kind = StoreAway if status >= 500 or status == 429 else StoreError
        return kind(f"{self.address} reports: {said}. Look at its log.")
