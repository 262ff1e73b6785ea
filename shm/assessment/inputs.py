"""What monitoring contributes to an assessment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from shm.signals.spans import Span
from shm.signals.spectrum import Spectrum
from shm.signals.summaries import Summaries


@dataclass(frozen=True)
class RecordFacts:
    """What decides how far a signal's summaries can be trusted."""

    peak_duration: int | None = None
    """How long its typical peak lasts, where that was measured."""
    stale: Sequence[Span] = ()
    """Spans whose readings have expired, and whose summaries have missed a later correction."""
    loads_as_spikes: Sequence[str] = ()
    """Sensors whose stated `spike` limit removes what looks like loads."""
    saturates_at: float | None = None
    """The end of the logger's range, where the daily extremes pile up at it."""


@dataclass(frozen=True)
class Monitoring:
    """Summaries of readings, in the units of their signals. A missing key means that there are no readings."""

    # By variable: local days (windows, where the block is under a day) of the part that it monitors.
    maxima: Mapping[str, Summaries] = field(default_factory=dict)
    # By variable: ten-minute windows over its monitor's window, ending at the signal's last good reading.
    levels: Mapping[str, Summaries] = field(default_factory=dict)
    # By variable that follows from two signals: all the ten-minute windows of each.
    estimates: Mapping[str, tuple[Summaries, Summaries]] = field(default_factory=dict)
    # By the name of the spectrum: all of its record.
    spectra: Mapping[str, Spectrum] = field(default_factory=dict)
    # By variable with pulses: its local days, and the ten-minute windows of those that exceed the monitor's level.
    pulses: Mapping[str, tuple[Summaries, Summaries]] = field(default_factory=dict)
    # By signal: all its local days. Only scenarios and the forecast use them.
    days: Mapping[str, Summaries] = field(default_factory=dict)
    # By variable that is a level: all the local days of what it follows.
    level_days: Mapping[str, Summaries] = field(default_factory=dict)
    # By variable or spectrum: what a reader should know about its data. They become its warnings.
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # By variable that is a level of a compensated signal: all its local days without the compensation.
    measured_days: Mapping[str, Summaries] = field(default_factory=dict)
    # By variable that is a level: the ten-minute windows of each span that `eventful_spans` names.
    level_events: Mapping[str, Sequence[Summaries]] = field(default_factory=dict)
    # By spectrum: the local days that were counted.
    spectrum_days: Mapping[str, Summaries] = field(default_factory=dict)
    # By spectrum: its cycles within each of the spans that `parts_to_count` names.
    spectrum_parts: Mapping[str, Mapping[Span, Spectrum]] = field(default_factory=dict)
    # By variable: what is known of its record besides the summaries.
    variable_records: Mapping[str, RecordFacts] = field(default_factory=dict)
    # By spectrum, likewise.
    spectrum_records: Mapping[str, RecordFacts] = field(default_factory=dict)
