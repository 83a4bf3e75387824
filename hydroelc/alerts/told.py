"""What the operator has been told of one site. It is stored as JSON, so nothing goes out twice.

Every field has a default, so what an older release stored still reads.
"""

from datetime import date

from pydantic import BaseModel


class ToldTrip(BaseModel):
    """A trip that the operator knows of."""

    id: str | None
    """None if seen only in the live values: a site that does not know the date holds its events back."""
    cause: str
    time_s: float


class Blackout(BaseModel):
    """It ends only when the supply has been back for a while. Its times are the collector's."""

    began_s: float
    lit_s: float = 0.0
    """The sum of the short times with supply in it."""
    lit_since_s: float | None = None
    latched_s: float | None = None
    is_told: bool = False
    is_told_latched: bool = False


class Idle(BaseModel):
    """The plant runs, and its consumers take almost nothing of what is usual."""

    since_s: float
    usual_kw: float
    is_told: bool = False


class SeenAlarm(BaseModel):
    """An alarm that stands, or did so lately."""

    since_s: float
    ended_s: float | None = None
    is_told: bool = False


class Told(BaseModel):
    """One site's."""

    standing: list[ToldTrip] = []
    awaiting_event: list[ToldTrip] = []
    seen_live: ToldTrip | None = None
    cleared_s: float = 0.0
    causes_s: dict[str, float] = {}
    """When each cause of a trip last came, in the last hour."""
    blackout: Blackout | None = None
    idle: Idle | None = None
    alarms: dict[str, SeenAlarm] = {}
    silent: bool = False
    morning: str = ""
    """The last day that had its line."""
    loss_day: date | None = None
    """When a loss of output was last told."""
