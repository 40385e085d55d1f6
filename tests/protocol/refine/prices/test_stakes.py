from pdsched_async.protocol.refine.prices.stakes import density, first_price, stake, typical_density


def typical(*jobs):
    sums = [sum(profit * density(profit, ticks) ** power for profit, ticks in jobs) for power in range(3)]
    return typical_density(*sums)


def test_jobs_of_one_density_open_at_half_their_profit_with_all_of_it_at_stake():
    above = density(10**30, 7) - typical(*[(10**30, 7)] * 3)
    assert (first_price(above), stake(above)) == (0.5, 1)


def test_the_same_job_opens_dearer_where_densities_differ_more():
    narrow, wide = (typical((1023, 64 // factor), (1023, 64 * factor)) for factor in (2, 16))
    own = density(1023, 64)
    assert 0.5 < first_price(own - narrow) < first_price(own - wide) < 1
    assert stake(own - wide) < stake(own - narrow)


def test_without_jobs_there_is_still_a_typical_density():
    assert typical() == 0
