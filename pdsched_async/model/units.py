"""Between a scenario's own times and profits and the small integers that the algorithms use."""

import math
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace

from pdsched_async.model.choices import Touching
from pdsched_async.model.exact import EXACT, decimal_places, plain
from pdsched_async.model.parts import Time

_CLOCK_TICKS = (
    timedelta(minutes=1),
    timedelta(seconds=1),
    timedelta(milliseconds=1),
    timedelta(microseconds=1),
)


class Units(Struct, frozen=True):
    """Tick 0 is `origin`, a tick lasts `tick`, and every profit is a whole multiple of `coin`.

    Every demand is a whole multiple of `share`.
    """

    # int and int, or datetime and timedelta: the same arithmetic serves both.
    origin: Any
    tick: Any
    coin: Decimal
    share: Decimal = Decimal(1)

    @classmethod
    def fitting(
        cls,
        times: Collection[Any],
        lengths: Collection[Any],
        profits: Collection[Decimal],
        touching: Touching,
        lead: Any = None,
        other_times: Collection[Any] = (),
    ) -> Self:
        """Tick 0 comes `lead` before the first of `times`. All times and lengths fall on ticks."""
        origin = min(times, default=0)
        if times and lead:
            origin -= lead
        tick: Any = 1
        if isinstance(origin, datetime):
            if len({time.utcoffset() for time in times}) > 1:
                origin = origin.astimezone(UTC)
            elif origin.tzinfo:  # arithmetic in a named zone would follow the wall clock
                origin = origin.replace(tzinfo=timezone(origin.utcoffset() or timedelta()))
            spans = {time - origin for time in (*times, *other_times)}
            tick = _clock_tick(spans.union(lengths), origin, touching)
        return cls(origin, tick, _common_divisor(profits))

    def prorating(self, rates: Collection[tuple[Decimal, Any]], places: int) -> Self:
        """With the largest coin that pays for any part of each (profit, length), to `places` decimals."""
        steps = {self.coin}
        for profit, length in rates:
            step, rest = divmod(int(profit.scaleb(places, EXACT)), length // self.tick)
            steps.add(Decimal(1 if rest else step).scaleb(-places, EXACT))
        return replace(self, coin=_common_divisor(steps))

    def sharing(self, demands: Collection[Decimal], capacities: Collection[Decimal]) -> Self:
        """With the largest share that divides each demand. No demand can use what it leaves of a capacity."""
        share = _common_divisor(demands)
        return replace(
            self, share=_common_divisor({share, *(small for small in capacities if small < share)})
        )

    def to_shares(self, quantity: Decimal) -> int:
        return int(EXACT.divide_int(quantity, self.share))

    def to_coins(self, profit: Decimal) -> int:
        return int(EXACT.divide_int(profit, self.coin))

    def time(self, tick: int) -> Time:
        time: Time = self.origin + tick * self.tick
        return time

    def amount(self, coins: int, fraction_bits: int = 0) -> Decimal:
        """The exact worth of `coins / 2**fraction_bits` coins."""
        return _worth(self.coin, coins, fraction_bits)


@lru_cache(maxsize=1 << 12)
def _worth(coin: Decimal, coins: int, fraction_bits: int) -> Decimal:
    return Decimal(plain(EXACT.multiply(coin, coins * 5**fraction_bits).scaleb(-fraction_bits, EXACT)))


def _clock_tick(spans: set[timedelta], origin: datetime, touching: Touching) -> timedelta:
    """Whole minutes in give whole minutes out. That loses nothing, unless jobs must keep a tick apart."""
    ticks = _CLOCK_TICKS if touching == "allowed" else _CLOCK_TICKS[1:]
    spans = spans | {timedelta(seconds=origin.second, microseconds=origin.microsecond)}
    return next(tick for tick in ticks if not any(span % tick for span in spans))


def _common_divisor(profits: Collection[Decimal]) -> Decimal:
    places = max(map(decimal_places, profits), default=0)
    divisor = math.gcd(*(int(profit.scaleb(places, EXACT)) for profit in profits))
    return Decimal(divisor or 1).scaleb(-places, EXACT)
