"""Campbell Scientific's CSIJSON and GeoJSON: each message names its fields, and its rows hold values in that order."""

from ingest.batches import CAMPBELL_NO_VALUE, Message
from ingest.payloads.collector import read_time
from ingest.payloads.fields import Dialect, Fault, Field, Found, label, member
from ingest.payloads.json_text import load_json

_NO_VALUE = ("NAN", "NaN", *CAMPBELL_NO_VALUE)


def read_csijson(message: Message, dialect: Dialect) -> Found:
    table = load_json(message.payload)
    fields, rows = member(table, "head", "fields"), member(table, "data")
    if not isinstance(fields, list) or not isinstance(rows, list):
        raise ValueError("This is not CSIJSON: it needs the lists 'head.fields' and 'data'.")
    station = label(member(table, "head", "environment", "station_name"))
    heads = [[label(member(field, key)).strip() for key in ("name", "units", "process")] for field in fields]
    for row in rows:
        values = member(row, "vals")
        try:
            if not isinstance(values, list) or len(values) != len(heads):
                raise ValueError(f"A row does not have one value for each of the {len(heads)} fields.")
            time = read_time(row.get("time"), dialect.timezone)
        except ValueError as error:
            yield Fault(str(error), max(len(values), 1) if isinstance(values, list) else 1)
            continue
        for (name, unit, process), item in zip(heads, values, strict=True):
            how = None if process in ("", "Smp") else process
            yield Field(name, time, None if item in _NO_VALUE else item, unit or None, station, (), how)


def read_geojson(message: Message, dialect: Dialect) -> Found:
    """A feature whose observations are keyed by their times."""
    properties = member(load_json(message.payload), "properties")
    names, rows = member(properties, "observationNames"), member(properties, "observations")
    if not isinstance(names, list) or not isinstance(rows, dict):
        raise ValueError("This is not Campbell's GeoJSON: its 'properties' need 'observationNames' and 'observations'.")
    logger, names = label(properties.get("loggerID")), [label(name).strip() for name in names]
    for written, values in rows.items():
        try:
            if not isinstance(values, list) or len(values) != len(names):
                raise ValueError(f"An observation does not have one value for each of the {len(names)} names.")
            time = read_time(written, dialect.timezone)
        except ValueError as error:
            yield Fault(str(error), max(len(values), 1) if isinstance(values, list) else 1)
            continue
        for name, item in zip(names, values, strict=True):
            yield Field(name, time, None if item in _NO_VALUE else item, None, logger)
