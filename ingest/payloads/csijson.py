"""Campbell Scientific's CSIJSON: each message names its fields in a head, and its rows hold values in that order."""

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
