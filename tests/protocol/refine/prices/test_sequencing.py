from unittest.mock import patch

from hypothesis import given

from pdsched_async.protocol.refine import tuning
from pdsched_async.protocol.refine.prices.lots import WHOLE
from pdsched_async.protocol.refine.prices.sequencing import Sequencer, grain_for
from tests.protocol.refine.prices.lots import (
    assert_disjoint_instances,
    best_surplus,
    forced_losses,
    lot,
    rigid_lots,
    tick_by_tick,
)


@given(rigid_lots())
def test_the_plan_is_feasible_and_matches_a_table_over_every_tick(lots):
    picks = Sequencer(lots, lots, 1).plan(1.0, 0.0).picks
    assert tick_by_tick(lots)(0, 99) == sum(pick.lot.profit * WHOLE for pick in picks)
    assert_disjoint_instances(picks)


@given(rigid_lots())
def test_an_early_plan_is_feasible_and_misses_at_most_the_tolerance(lots):
    picks = Sequencer(lots, lots, 1).plan(0.0, 0.0).picks
    gained = sum(pick.lot.profit * WHOLE for pick in picks)
    assert gained <= tick_by_tick(lots)(0, 99) <= gained * (1 + tuning.FIRST_TOLERANCE) + 1
    assert_disjoint_instances(picks)


def test_only_a_late_plan_sees_a_slightly_better_lot():
    lots = [lot(0, 0, 5, 100), lot(0, 0, 6, 101)]
    plans = [Sequencer(lots, lots, 1).plan(progress, 0.0) for progress in (0.0, 1.0)]
    assert [[pick.lot.profit for pick in plan.picks] for plan in plans] == [[100], [101]]


@given(rigid_lots())
def test_regret_is_what_forcing_a_lot_in_would_lose(lots):
    with patch.object(tuning, "REGRET_TOLERANCE", 0.0):
        Sequencer(lots, lots, 1).appraise()
    assert [own.regret for own in lots] == forced_losses(lots)


@given(rigid_lots())
def test_regret_is_what_forcing_a_lot_in_would_lose_within_the_tolerance(lots):
    Sequencer(lots, lots, 1).appraise()
    missed = tuning.REGRET_TOLERANCE * tick_by_tick(lots)(0, 99)
    for own, loss in zip(lots, forced_losses(lots), strict=True):
        assert loss <= own.regret <= loss + missed


@given(rigid_lots(least_span=4))
def test_tolls_cover_every_instance_at_any_grain(lots):
    for grain in (1, 2, 4):
        tolls = Sequencer(lots, lots, grain).appraise()
        assert tolls.total == sum(toll for _, toll in tolls.points())
        for own in lots:
            assert tolls.surplus(own) == best_surplus(tolls, own) <= 0
        assert grain > 1 or tolls.total == tick_by_tick(lots)(0, 99)


def test_the_grain_is_one_tick_until_that_would_be_slow():
    assert grain_for([lot(0, 50, 5, 1)] * 3) == 1
    wide = [lot(0, 10**9, 10**5 + n, 1) for n in range(5000)]
    assert 10**9 // grain_for(wide) <= 128
