"""A river's record of daily or monthly flow, and its statistics."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Step = Literal["day", "month"]

DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAYS_A_YEAR = 365
AVERAGED_YEAR = 2000  # stands in where a table names no year; a leap year, so that 29 February fits
_LEAST_DAYS_A_MONTH = 20  # fewer do not make a monthly mean


def days_of_months(months: NDArray[np.datetime64]) -> NDArray[np.int64]:
    starts = months.astype("datetime64[M]")
    return ((starts + 1).astype("datetime64[D]") - starts.astype("datetime64[D]")).astype(np.int64)


@dataclass(frozen=True, eq=False)
class FlowRecord:
    """The valid samples only, in rising order of date. A month is dated by its first day."""

    dates: NDArray[np.datetime64]  # datetime64[D]
    flow_m3s: Floats
    step: Step = "day"
    source: str = ""
    unit: str = "m3/s"  # as the file had it
    averaged: bool = False  # one year of means, whose dates have no real year
    notes: tuple[str, ...] = ()  # what the reader did that the user should know

    @property
    def samples(self) -> int:
        return len(self.flow_m3s)

    @cached_property
    def _months(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """The months that have samples, counted from January 1970; each one's first sample, and its count."""
        # Searching the months' first days is many times quicker than converting every date.
        first, last = self.dates[[0, -1]].astype("datetime64[M]")
        months = np.arange(first, last + 2)
        days = self.dates.astype("datetime64[D]", copy=False).view(np.int64)
        edges = np.searchsorted(days, months.astype("datetime64[D]").view(np.int64))
        counts = np.diff(edges)
        filled = np.flatnonzero(counts)
        return months.view(np.int64)[filled], edges[filled], counts[filled]

    @cached_property
    def month_index(self) -> NDArray[np.int64]:
        """Each sample's month, counted from January 1970."""
        months, _, counts = self._months
        return np.repeat(months, counts)

    @cached_property
    def calendar_month(self) -> NDArray[np.int64]:
        """0 for January to 11 for December."""
        return self.month_index % 12

    @cached_property
    def weights(self) -> Floats:
        """Each sample's share of a year. Every calendar month counts by its length, so that gaps in
        one season do not tilt a mean towards the other."""
        counts = np.bincount(self.calendar_month, minlength=12)
        shares = DAYS_IN_MONTH / np.maximum(counts, 1) / DAYS_IN_MONTH[counts > 0].sum()
        return shares[self.calendar_month]

    def mean(self, values: NDArray[Any]) -> float:
        """The mean of one value a sample, by `weights`."""
        means = self.by_calendar_month(values)
        present = ~np.isnan(means)
        return float(means[present] @ DAYS_IN_MONTH[present] / DAYS_IN_MONTH[present].sum())

    @property
    def mean_m3s(self) -> float:
        return self.mean(self.flow_m3s)

    def exceeded_m3s(self, percent: Any) -> Any:
        """The flow duration curve: the flow equalled or exceeded for this share of the samples."""
        return np.percentile(self.flow_m3s, 100 - np.asarray(percent))

    @property
    def gap_lengths(self) -> NDArray[np.int64]:
        """Length of each gap between the first and the last sample, in steps."""
        ticks = self.month_index if self.step == "month" else self.dates.astype(np.int64)
        skipped = np.diff(ticks) - 1
        if self.averaged and self.step == "day":
            skipped -= (self.dates[:-1] == np.datetime64(f"{AVERAGED_YEAR}-02-28")) & (skipped > 0)
        return skipped[skipped > 0]

    def by_calendar_month(self, values: NDArray[Any]) -> Floats:
        """The mean of one value a sample for January to December; NaN for a month with no sample."""
        months, starts, counts = self._months
        calendar = months % 12
        sums = np.add.reduceat(values, starts, dtype=float)
        samples = np.bincount(calendar, counts, 12)
        return np.bincount(calendar, sums, 12) / np.where(samples, samples, np.nan)

    def monthly(self) -> "FlowRecord":
        """The record of monthly means. A month with under 20 valid days is a gap, so it may be empty."""
        if self.step == "month":
            return self
        months, starts, counts = self._months
        means = np.add.reduceat(self.flow_m3s, starts) / counts
        full = counts >= _LEAST_DAYS_A_MONTH
        dates = months[full].astype("datetime64[M]").astype("datetime64[D]")
        return replace(self, dates=dates, flow_m3s=means[full], step="month")

    def scaled(self, factor: float) -> "FlowRecord":
        return replace(self, flow_m3s=self.flow_m3s * factor)

    def describe(self) -> str:
        """What was read: span, unit and gaps."""
        first, last = np.datetime_as_string(self.dates[[0, -1]], "D" if self.step == "day" else "M")
        span = "of one averaged year" if self.averaged else f"from {first} to {last}"
        gaps, step = self.gap_lengths, self.step
        missing = "no gaps"
        if len(gaps):
            missing = f"{counted(gaps.sum(), step)} missing in {counted(len(gaps), 'gap')}"
            missing += f", the longest {counted(gaps.max(), step)}" if len(gaps) > 1 else ""
        return f"{counted(self.samples, f'valid {step}')} {span}, read in {self.unit}; {missing}"

    def cautions(self) -> list[str]:
        """Why a year's figures from this record may mislead."""
        if absent := 12 - len(np.unique(self._months[0] % 12)):
            lacking = counted(absent, "calendar month")
            return [f"The record lacks {lacking}, so the yearly figures assume they are like the rest."]
        if self.averaged:
            return [
                "The record is one averaged year, which hides dry years and overstates the energy; use the "
                "real years."
            ]
        return []


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
