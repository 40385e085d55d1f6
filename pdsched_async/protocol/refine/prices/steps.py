"""The steps of the prices stage, and what the coordinator hears of them."""

from enum import auto

from pdsched_async.protocol.refine.prices.dial import Gait
from pdsched_async.protocol.roles import Group
from pdsched_async.runtime.pulse import Label, Pulse, Sum


class Due(Label):
    MOVING = auto()
    """Processors with a price that has not come to rest."""
    PLANNING = auto()
    """Resources whose plan has not."""
    RECORDING = auto()
    """Processors with tolls of their own."""


class Priced(Sum):
    UNSETTLED = auto()
    """Jobs that the plans do not hold exactly once, and other clashes."""
    WEIGHT = auto()
    DENSITIES = auto()
    SQUARES = auto()
    TIED = auto()
    TOLLS = auto()
    SURPLUS = auto()
    PROFIT = auto()


class Pricing(Pulse):
    stage = "prices"


class ShelvePlaces(Pricing):
    """Processors set their places aside, so that a new course starts from nothing."""

    calls = (Group.PROCESSORS,)


class RestorePlaces(Pricing):
    """The new course ended worse, and processors take those places back."""

    calls = (Group.PROCESSORS,)


class WeighJobs(Pricing):
    """Processors add up their jobs' profits, and their densities and squared densities weighted by those."""

    calls = (Group.PROCESSORS,)


class OpenPrices(Pricing):
    """Processors name a first price for each job."""

    typical_density: float
    calls = (Group.PROCESSORS,)


class Replan(Pricing):
    """Resources plan at the prices that they were told."""

    progress: float
    habit_rate: float
    """Late plans already form habits, so that rounding need not start from nothing."""
    calls = (Due.PLANNING,)


class Haggle(Pricing):
    """Processors move each price towards where one plan holds the job."""

    gait: Gait
    calls = (Due.MOVING,)


class EndHaggling(Pricing):
    """Processors discard the last picks, which must not outlive the haggling."""


class AveragePrices(Pricing):
    """Processors settle on the average of their recent prices."""

    calls = (Group.PROCESSORS,)


class SetTolls(Pricing):
    """Resources put tolls on ticks, and tell each job its surplus."""

    calls = (Group.RESOURCES,)


class AddSurpluses(Pricing):
    """Processors add up each job's largest surplus."""


class RecordTolls(Pricing):
    """Each timeline logs the tolls behind a better bound."""

    calls = (Group.RESOURCES, Due.RECORDING)


class Shortlist(Pricing):
    """Processors go on only with the resources that nearly want a job."""

    calls = (Group.PROCESSORS,)


class PlanLoyally(Pricing):
    """Resources plan with a bonus for what they picked lately."""

    loyalty: float
    """The bonus for a window that every recent plan picked, as a share of its stake."""
    habit_rate: float
    whim: float
    calls = (Group.RESOURCES,)


class PartPlans(Pricing):
    """Processors move prices, so that no two plans keep the same job."""

    gait: Gait
    calls = (Due.MOVING,)


class ReservePlans(Pricing):
    """Resources lay out their last plans on real ticks."""

    thoroughness: float
    """The work that each may spend on it, as a share of its work on plans so far."""
    calls = (Group.RESOURCES,)


class ChooseReservations(Pricing):
    """Processors pick each job's best reservation."""

    calls = (Group.PROCESSORS,)


class AdoptReservations(Pricing):
    """The reservations beat the schedule that processors hold, and replace it."""

    calls = (Group.PROCESSORS,)
