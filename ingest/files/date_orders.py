"""Which of day, month and year comes first, from what the dates of a whole file say."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ingest.batches import Times
from ingest.files.cells import Cells, Integers, Mask
from ingest.files.model import FileError
from ingest.files.neighbours import Steps
from ingest.files.stamps import YEAR_LAST, Stamps
from ingest.instants import DAY, END_OF_TIME, HOUR

ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "ydm": "year, day, month"}

# So many dates in one order show that a single one in another is damaged.
_OUTVOTE = 5


@dataclass
class Order:
    """What the dates of a file come to in one order."""

    dates: int = 0
    failures: int = 0  # Dates that only another order can read.
    fails_at: str = ""
    failing_line: int = 0
    differs_at: dict[str, str] = field(default_factory=dict)  # From each other order.
    midnights: int = 0  # Those that the rows pass at their usual pace.
    earliest: int = END_OF_TIME  # Of the times without a zone.
    latest: int = -END_OF_TIME
    steps: Steps = field(default_factory=Steps)
    _tail: Times = field(default_factory=lambda: np.zeros(0, np.int64))

    def count_midnights(self, times: Times) -> None:
        """In a wrong order, the row after midnight is a month or a year away. It takes four rows to show the pace."""
        times = np.append(self._tail, times)
        times = times[np.diff(times, prepend=times[:1] - 1) != 0]
        self._tail = times[-3:].copy()
        steps = np.diff(times)
        before, across, after = steps[:-2], steps[1:-1], steps[2:]
        one_way = (np.sign(before) == np.sign(across)) & (np.sign(after) == np.sign(across))
        even = np.abs(across) <= np.minimum(2 * np.minimum(np.abs(before), np.abs(after)), 12 * HOUR)
        near = np.maximum(np.abs(before), np.abs(after)) <= 12 * HOUR
        self.midnights += int((one_way & even & near & (np.diff(times // DAY)[1:-1] != 0)).sum())


class DateOrders:
    def __init__(self, given: str | None, stated: str | None = None) -> None:
        """`given` is the user's order, and `stated` the one that the file's header implies."""
        self._given, self._stated = given, stated
        self.orders = {order: Order() for order in dict.fromkeys(("dmy", "mdy", "ymd", given or "dmy"))}
        self.open = False  # Some date does not start with its year, and names no month.
        self.warnings: list[str] = []
        self._only_dots = True

    def observe(self, stamps: Stamps, cells: Cells, lines: Integers) -> Mask:
        """Returns which rows have a date in some order."""
        self._only_dots &= stamps.only_dots
        if turned := bool((stamps.form >= YEAR_LAST).any()) or self._given == "ydm":
            self.open = True
            readings = {order: stamps.times(order) for order in self.orders}
        else:
            readings = dict.fromkeys(self.orders, stamps.times("ymd"))
        readable = np.logical_or.reduce([valid for _, valid in readings.values()])

        def example(chosen: Mask) -> str:
            return f"{cells[first].as_py().strip()} in line {lines[first]}" if chosen[first := chosen.argmax()] else ""

        for order, (times, valid) in readings.items() if len(lines) else ():
            found, own = self.orders[order], times[valid]
            found.dates += len(own)
            found.steps.observe(own)
            local = times[valid & ~stamps.zoned]
            found.earliest = int(local.min(initial=found.earliest))
            found.latest = int(local.max(initial=found.latest))
            if not turned:
                continue
            found.count_midnights(own)
            if (failing := readable & ~valid).any():
                found.failures += int(failing.sum())
                found.fails_at, found.failing_line = found.fails_at or example(failing), int(lines[failing.argmax()])
            for other, (other_times, other_valid) in readings.items():
                if other not in found.differs_at and (doubt := example(valid & other_valid & (times != other_times))):
                    found.differs_at[other] = doubt
        return readable

    def decide(self, times_in: Callable[[str], Iterator[tuple[Times, Integers]]]) -> str:
        """`times_in` starts another pass, which gives the times that exist in an order, and their lines."""
        orders = self.orders
        # One date may be damaged, so it rules out no order by itself.
        possible = [order for order, found in orders.items() if found.dates and found.failures <= 1]
        paced = [order for order in possible if orders[order].midnights]
        if self._given:
            if len(paced) == 1 and self._given != paced[0] and paced[0] in orders[self._given].differs_at:
                self.warnings.append(
                    f"--date-order {self._given} makes the times jump at midnight. They run evenly with {paced[0]}."
                )
            elif self._stated and self._stated in orders[self._given].differs_at:
                self.warnings.append(
                    f"The header's locale implies {self._stated}, but --date-order gives {self._given}."
                )
            return self._given
        if not self.open or not any(found.dates for found in orders.values()):
            return "dmy"
        if len(paced) == 1:
            return paced[0]
        if self._stated in possible:
            return str(self._stated)
        clean = [order for order in possible if not orders[order].failures]
        others = [found for order, found in orders.items() if order not in possible]
        if not clean and len(possible) == 1 and all(not one.dates or one.failures >= _OUTVOTE for one in others):
            return possible[0]
        if not clean:
            raise FileError(
                f"The dates mix two orders of day and month: {orders['mdy'].fails_at}, but {orders['dmy'].fails_at}."
                " Give --date-order dmy or --date-order mdy."
            )
        best = clean[0]
        rivals = [order for order in possible if order in orders[best].differs_at]
        # No country writes the month first with dots.
        if not rivals or (self._only_dots and best == "dmy"):
            return best
        if all(orders[one].failures and _keeps_pace(orders[one].failing_line, times_in(best)) for one in rivals):
            return best
        choices = " or ".join(f"--date-order {one} ({ORDER_WORDS[one]})" for one in possible if one in (best, *rivals))
        lone = orders[rivals[0]].fails_at if all(orders[one].failures for one in rivals) else ""
        why = f"only {lone} tells day and month apart, and it does not keep the pace of its neighbours"
        raise FileError(
            f"The date {orders[best].differs_at[rivals[0]]} is ambiguous:"
            f" {why if lone else 'no date tells day and month apart'}. Give {choices}."
        )


def _keeps_pace(line: int, pieces: Iterator[tuple[Times, Integers]]) -> bool:
    """Whether a row is as far from its neighbour as that is from the next."""
    near = [np.stack([times, lines])[:, np.abs(lines - line) <= 50] for times, lines in pieces]
    times, lines = np.concatenate(near, axis=1)
    if len(times) == 2:
        return bool(abs(times[1] - times[0]) <= DAY)
    at = int(np.searchsorted(lines, line))
    start = min(max(at - 2, 0), len(times) - 3)
    steps = np.diff(times[start : max(at + 2, start + 3)])
    sizes = np.abs(steps)
    one_way = abs(np.sign(steps).sum()) == len(steps) > 0
    return bool(one_way and sizes.max() <= min(1.5 * sizes.min(), 7 * DAY))
