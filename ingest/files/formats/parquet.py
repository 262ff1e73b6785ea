"""Apache Parquet, written out as text so that it is read and checked like any other table."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ingest.files.archives import MAX_RATIO, allowed_bytes
from ingest.files.model import FileError, NoReadings, check_column_count

_CELLS_AT_ONCE = 200_000
_LONGEST_TEXT = 200


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1")


def parquet_as_text(path: Path, target: Path) -> tuple[str, list[str]]:
    """Returns the name of the format, and warnings."""
    try:
        with target.open("wb") as text:
            return "Parquet", _write(path, text, allowed_bytes(path.stat().st_size))
    except FileError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        if getattr(error, "errno", None):
            raise
        raise FileError(f"The Parquet file is damaged or cut short ({' '.join(str(error).split())[:100]}).") from None


def _write(path: Path, text: Any, allowance: int) -> list[str]:
    from pyarrow.parquet import ParquetFile, read_schema

    schema = read_schema(path)
    check_column_count(len(schema))
    fields = [one for one in schema if _is_text(one.type) or _is_plain(one.type)]
    if not fields:
        raise NoReadings("The Parquet file has no column of times or numbers.")
    if len(set(schema.names)) < len(schema):
        raise FileError("Two columns of the Parquet file have the same name. Rename one.")
    too_large = FileError(f"The Parquet file unpacks to more than {MAX_RATIO} times its size. Save it as CSV.")
    text.write(",".join('"' + _heading(one).replace('"', '""') + '"' for one in fields).encode() + b"\n")
    # As a dictionary, a long text that every row repeats is in memory once.
    texts = [one.name for one in fields if _is_text(one.type)]
    with ParquetFile(path, read_dictionary=texts, buffer_size=2**16, pre_buffer=False) as file:
        if sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups)) > allowance:
            raise too_large
        names = [one.name for one in fields]
        for batch in file.iter_batches(max(_CELLS_AT_ONCE // len(fields), 1), columns=names, use_threads=False):
            batch.validate(full=True)
            table = pa.table([_printable(batch[name]) for name in names], names=names)
            csv.write_csv(table, text, csv.WriteOptions(include_header=False))
            if text.tell() > allowance:
                raise too_large
    others = [one for one in schema if one not in fields]
    return [f"The column {one.name[:80]!r} holds {str(one.type)[:40]}, and was not read." for one in others[:20]]


def _is_text(kind: Any) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _is_plain(kind: Any) -> bool:
    types = pa.types
    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null, types.is_temporal)
    return any(test(kind) for test in tests) and not types.is_interval(kind)


def _heading(field: Any) -> str:
    metadata = {key.lower(): value for key, value in (field.metadata or {}).items()}
    unit = (metadata.get(b"unit") or metadata.get(b"units") or b"").decode(errors="replace")
    unit = field.type.unit if pa.types.is_duration(field.type) else unit
    return " ".join((f"{field.name} [{unit}]" if unit and f"[{unit}]" not in field.name else field.name).split())


def _printable(column: Any) -> Any:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _printable(column.dictionary).take(column.indices)
    if _is_text(kind):
        short = pc.utf8_slice_codeunits(column.cast(pa.string()), 0, _LONGEST_TEXT)
        return pc.replace_substring_regex(short, r"[\x00-\x1f]", " ")
    if pa.types.is_timestamp(kind) and kind.tz:
        # The values are UTC whatever their zone, and are printed much faster without one.
        return pc.binary_join_element_wise(column.cast(pa.timestamp(kind.unit)).cast(pa.string()), "Z", "")
    if pa.types.is_boolean(kind) or pa.types.is_duration(kind):
        return column.cast(pa.int64())
    return column.cast(pa.float32()) if pa.types.is_float16(kind) else column
