"""The few lengths at which Algorithm 1 considers a job that may be shortened, and their phases."""

from pdsched_async.model.problem import PLAIN, Offer


def phase_of(length: int) -> int:
    """The i with `length` in (2^(i-1), 2^i]."""
    return (length - 1).bit_length()


def extent(offer: Offer, cut: int) -> int:
    """The length that decides the phase. Set-up and teardown count, so that three points a resource do."""
    return offer.length - cut + offer.terms.setup + offer.terms.teardown


def phase_at(offer: Offer, cut: int) -> int:
    return phase_of(offer.length if offer.terms is PLAIN else extent(offer, cut))


def rungs(offer: Offer) -> list[int]:
    """Cuts, from the largest to none. Any run contains a rung that earns more than half as much."""
    if not offer.terms.most_cut:
        return [0]
    terms, cuts, wanted = offer.terms, [], 1
    while wanted <= offer.profit:
        shortest = -(-wanted * terms.full_length // terms.full_profit)
        if not (cut := min(terms.most_cut, offer.length - shortest)):
            break
        cuts.append(cut)
        wanted = 2 * offer.earns(cut)
    cuts.append(0)
    return cuts
