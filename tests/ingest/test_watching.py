"""A watched folder, with files that grow and arrive half written."""

import gzip
import io

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from shm.monitor import Installation
from shm.monitor.errors import ServiceError
from shm.monitor.rejections import list_rejections
from shm.monitor.watching import scan_folders
from tests.ingest.reading import at, define, stored

T = at("2025-05-16T08:30:00Z")
SOON, NEVER = "1 us", "1 day"


class Watched:
    def __init__(self, directory):
        self.directory, self.folder = directory, directory / "ftp"
        self.folder.mkdir()
        with Installation(directory) as installation:
            define(installation, a="")

    def scan(self, at_rest=NEVER, more=""):
        """Each time as a new start of the service. Gives the values that count."""
        (self.directory / "shm.toml").write_text(
            f'[[watch]]\nfolder = "ftp"\nstructure = "b"\nat_rest = "{at_rest}"\n{more}'
        )
        with Installation(self.directory) as installation:
            try:
                self.reports = scan_folders(installation)
            finally:
                self.rejected = [one["reason"] for one in list_rejections(installation)]
            return [value for _, value in stored(installation, "a")]

    def append(self, content, name="logger.dat"):
        with (self.folder / name).open("ab") as file:
            file.write(content.encode() if isinstance(content, str) else content)


@pytest.fixture
def watched(tmp_path):
    return Watched(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_that_arrives_a_few_bytes_at_a_time_never_gives_half_a_number(watched, encoding):
    content = f"time,a\r\n{T},12.75\r\nlost,1\r\n{T + 1},1.5e-3\r\n{T + 2},300\r\n".encode(encoding)
    step = 3 if encoding == "utf-8" else 11
    for start in range(0, len(content), step):
        watched.append(content[start : start + step])
        values = watched.scan()
        assert values == [12.75, 0.0015, 300][: len(values)]
    assert (len(values), len(watched.rejected)) == (3, 1)


def test_only_what_is_new_is_read_again(watched):
    watched.append(f"time,a\n{T},1\n")
    watched.scan()
    watched.scan()
    assert watched.reports == []
    watched.append(f"{T + 1},2\n")
    assert watched.scan() == [1, 2]
    assert (watched.reports[0].counts.stored, watched.reports[0].counts.duplicates) == (1, 0)


def test_a_tdms_file_is_read_further_as_it_gains_segments(watched):
    waveform = {"wf_start_time": np.datetime64(T, "us"), "wf_increment": 1.0}
    whole, ends = io.BytesIO(), []
    with TdmsWriter(whole) as writer:
        for values, properties in (([1.0, 2.0], waveform), ([3.0, 4.0], {}), ([5.25, 6.5], {})):
            writer.write_segment([ChannelObject("g", "a", np.array(values), properties)])
            ends.append(whole.tell())
        content = whole.getvalue()
    watched.append(content[: ends[0]], "logger.tdms")
    assert watched.scan() == [1, 2]
    watched.append(content[ends[0] : -3], "logger.tdms")
    assert watched.scan() in ([1, 2, 3, 4], [1, 2, 3, 4, 5.25])
    watched.append(content[-3:], "logger.tdms")
    assert (watched.scan(), watched.rejected) == ([1, 2, 3, 4, 5.25, 6.5], [])


def test_a_last_line_without_its_end_counts_once_the_file_rests_and_until_it_goes_on(watched):
    watched.append(f"time,a\n{T},1\n{T + 1},2")
    assert watched.scan() == [1]
    assert watched.scan(SOON) == [1, 2]
    watched.append("5\n")
    assert watched.scan() == [1, 25]


def test_a_file_that_is_replaced_is_read_from_its_start(watched):
    watched.append(f"time,a\n{T},1\n")
    watched.scan()
    (watched.folder / "logger.dat").write_text(f"time,a\n{T + 1},2\n{T + 2},3\n")
    assert watched.scan() == [1, 2, 3]


def test_half_an_archive_and_an_unfinished_transfer_wait(watched):
    packed = gzip.compress(f"time,a\n{T},1\n".encode())
    watched.append(packed[:20])
    watched.append(f"time,a\n{T + 1},9\n", "other.csv.part")
    assert (watched.scan(), watched.rejected) == ([], [])
    watched.append(packed[20:])
    assert watched.scan() == [1]


def test_a_refused_file_is_a_trouble_until_the_settings_settle_it(watched):
    watched.append("time,a\n2025-05-16 08:30,1\n")
    for _ in range(2):
        with pytest.raises(ServiceError, match=r"logger\.dat.*timezone"):
            watched.scan(SOON)
    assert len(watched.rejected) == 1
    assert watched.scan(SOON, 'timezone = "UTC"') == [1]


def test_a_folder_that_is_gone_is_a_trouble(watched):
    watched.folder.rmdir()
    with pytest.raises(ServiceError, match="does not exist"):
        watched.scan()


def test_a_file_that_grows_into_a_large_loss_is_a_trouble_until_that_is_accepted(watched):
    watched.append(f"time,a\n{T},1\n")
    for batch in range(2):
        watched.append("".join(f"{T + 100 * batch + n},{'x' if n % 2 else 2}\n" for n in range(1, 21)))
        assert len(watched.scan()) == 11
    with pytest.raises(ServiceError, match="20 of 41 cells"):
        watched.scan(SOON)
    assert len(watched.scan(SOON, "accept_loss = true")) == 21
