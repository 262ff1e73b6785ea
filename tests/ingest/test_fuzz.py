"""No input, however damaged, gives a traceback or a hang: each is read, or refused with its own kind of error."""

import gzip
import io
import json
import logging
import random
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

from ingest import Message, decode_message
from ingest.files import FileError
from shm.examples import example_text
from shm.expressions import ExpressionError, parse
from shm.expressions.units import parse_quantity
from shm.monitor.importing import import_files, import_options
from shm.monitor.listening import explain
from shm.monitor.receiver import Receiver, Routes
from shm.monitor.settings import load_settings
from shm.structure import StructureError, load_structure
from shm.structure.text import decode_text
from tests.ingest.mutation import RUNS, SEED, cases, damaged, flipped, reassigned, retyped
from tests.ingest.reading import ARRIVAL, define, gateway_reader, read_file
from tests.ingest.records import BINARY, WRITINGS, Record
from tests.ingest.samples import PAYLOADS, TEXT_FILES, zipped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@contextmanager
def showing(case):
    try:
        yield
    except Exception as error:
        error.add_note(f"The input was {case[:1500]!r}")
        raise


def payload_cases(seeds, runs=RUNS):
    texts = [one.encode() if isinstance(one, str) else json.dumps(one).encode() for one in seeds]
    yield from cases(texts, damaged, runs)
    yield from cases(texts, damaged if isinstance(seeds[0], str) else retyped, runs)


@pytest.mark.parametrize("name", PAYLOADS)
def test_payloads(name, caplog):
    keys, seeds = PAYLOADS[name]
    routes = Routes([] if keys is None else [gateway_reader(name.split()[0], keys, a="mm", b="")])
    topic = "gw" if keys is not None else name
    read = 0
    for payload in payload_cases(seeds):
        with showing(payload):
            message = Message(topic, payload, ARRIVAL)
            batches, _ = routes.decode(message)
            assert not any(np.isinf(batch.values).any() or len(batch.times) != len(batch.values) for batch in batches)
            json.dumps(explain(message, routes, lambda _: None), allow_nan=False)
            # An error of another kind is logged before the message is rejected.
            assert not [record.exc_text for record in caplog.records if record.levelno >= logging.ERROR]
            read += bool(batches)
    assert read > RUNS / 20


def test_damaged_payloads_do_not_stop_the_intake(installation):
    define(installation, a="mm", b="")
    messages = [
        Message(topic, one, ARRIVAL) for topic in ("shm/b", "shm/b/a") for one in payload_cases(PAYLOADS[topic][1])
    ]
    Receiver(installation, lambda: None)(messages)
    installation.store.store_journalled("b")
    expected = {t for message in messages for one in decode_message(message)[0] for t in one.times.tolist()}
    assert set() < set(installation.store.read(installation.structure("b").series["a"])[0].tolist()) <= expected


@pytest.mark.parametrize("name", TEXT_FILES)
def test_text_files(name, tmp_path):
    read = 0
    for number, content in enumerate(cases([TEXT_FILES[name].encode()], damaged, RUNS // 3)):
        with showing(content), suppress(FileError):
            names = ("a", "b") if number % 2 else None
            read += bool(read_file(tmp_path / "f", content, names, timezone="Europe/Berlin").series)
    assert read > RUNS / 30


@pytest.mark.parametrize("name", ["mixed array", "geokon", "headed parts", "dewesoft", "enlight", "bare", *BINARY])
def test_the_formats_of_the_field(name, tmp_path):
    record = Record.drawn(random.Random(SEED), 12)
    seed = BINARY[name](record) if name in BINARY else "\n".join(WRITINGS[name].lines(record)).encode()
    options = WRITINGS.get(name, WRITINGS["iso"]).options_for(record)
    read = 0
    for content in (*cases([seed], damaged, RUNS // 10), *cases([seed], flipped, RUNS // 10)):
        with showing(content), suppress(FileError):
            read += bool(read_file(tmp_path / "f", content, **options).series)
    assert read > RUNS / 100


def binary_files():
    tdms, sheet, book = io.BytesIO(), io.BytesIO(), openpyxl.Workbook()
    with TdmsWriter(tdms) as writer:
        wave = {"wf_start_time": np.datetime64("2025-05-16", "us"), "wf_increment": 0.25}
        writer.write_segment([ChannelObject("g", "a", np.arange(4.0), wave)])
    for row in (["time", "a"], [datetime.fromisoformat("2025-05-16T08:30"), 1.5]):
        book.active.append(row)
    book.save(sheet)
    table = TEXT_FILES["wide"].encode()
    return [tdms.getvalue(), sheet.getvalue(), gzip.compress(table, mtime=0), zipped(a=table)]


def test_binary_files_and_whole_imports(installation, tmp_path):
    define(installation, 'timezone = "UTC"', a="mm", b="")
    texts = [one.encode() for one in TEXT_FILES.values()]
    for content in (*cases(binary_files(), flipped, RUNS // 2), *cases(texts, damaged, RUNS // 5)):
        (tmp_path / "f").write_bytes(content)
        with showing(content):
            report = import_files(installation, "b", [tmp_path / "f"], import_options(), dry_run=True)
            assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["files"]


def test_expressions_and_quantities():
    seeds = [b"R - where(a <= b, min(x, 2.5e3), -x^2) / sqrt(abs(b)) ** 2", b"interp(x, 0, 0, 1, 2) * pi + log10(R)"]
    expressions = quantities = 0
    for case in cases(seeds, damaged, 5 * RUNS):
        with showing(case), suppress(ExpressionError):
            expression = parse(decode_text(case))
            expression.evaluate(dict.fromkeys(expression.names, 1.5))
            expressions += 1
    for case in cases([b"7.4 kN*m/(mm^2*K)", b"1e-3 um/m", b"2 m^(1/2) s-1"], damaged, 2 * RUNS):
        with showing(case), suppress(ExpressionError):
            parse_quantity(decode_text(case))
            quantities += 1
    assert expressions > RUNS / 20
    assert quantities > RUNS / 20


def test_structure_files():
    gateway = '[gateways.g]\ntopic = "a/+"\nformat = "json"\ntime = "t"\ninterval = "1 s"\nfields = { x = "IWA" }\n'
    every_section = Path(__file__).parents[1] / "structure" / "every_section.toml"
    seeds = [
        every_section.read_bytes(),
        example_text("template").encode(),
        (example_text("openlab") + gateway).encode(),
    ]
    read = 0
    for case in (*cases(seeds, damaged), *cases(seeds, reassigned)):
        with showing(case), suppress(StructureError):
            load_structure(decode_text(case))
            read += 1
    assert read > RUNS / 20


def test_settings(tmp_path):
    seed = (
        b'assess_every = "10 min"\n[topics]\nb = ["a/#"]\n[[watch]]\nfolder = "f"\nstructure = "b"\ninterval = "5 Hz"\n'
    )
    for case in (*cases([seed], damaged, RUNS // 2), *cases([seed], reassigned, RUNS // 2)):
        (tmp_path / "shm.toml").write_bytes(case)
        with showing(case):
            try:
                load_settings(tmp_path)
            except ValueError as error:
                assert "shm.toml" in str(error)
