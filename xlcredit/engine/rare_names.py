"""Large, safe names. One can make much of the tail and yet default in no scenario, which no standard error would show.

So a small share of the scenarios is made to include the default of one, and every scenario's weight allows for that.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32, uint64
from scipy.special import ndtr

from xlcredit.engine.defaults import RISK_BITS, distance
from xlcredit.engine.factors import Sampler
from xlcredit.engine.figures import BATCHES
from xlcredit.engine.layout import Risks
from xlcredit.engine.sketch import Sketch
from xlcredit.engine.years import Year
from xlcredit.numerics import gaussian
from xlcredit.numerics.jit import routine
from xlcredit.numerics.purposes import Purpose
from xlcredit.numerics.streams import draw_table

# A name is large if it loses this share of a bad year's mean loss, and rare if it defaults in this share of years.
_LARGE, _RARE = 0.05, 0.005
_SHARE_EACH, _SHARE_OF_ALL = 0.04, 0.15
_MOST = 4096
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class RareNames(NamedTuple):
    names: np.ndarray
    # Of the scenarios that are not twins, for each of `names`; 0 if none is forced.
    share_each: float
    # The new loans' risks. A twin is a scenario that is run a second time, with one of these made to default.
    new: np.ndarray
    # For each risk, the share of all scenarios in which it is forced; and the share in which none is.
    share: np.ndarray
    unforced: float


Pilot = tuple[np.ndarray, np.ndarray, np.ndarray]


def pilot_years(sampler: Sampler) -> Pilot:
    """The factors, the scale and the weight of a few scenarios that are spread over all the strata."""
    return sampler.draw(np.linspace(0, sampler.scenarios - 1, 18).astype(np.int64)[1:-1])


def pilot_rates(risks: Risks, pilot: Pilot, chosen: slice | np.ndarray) -> np.ndarray:
    """These risks' conditional PDs, with a row for each pilot year."""
    factors, scale, _ = pilot
    return ndtr(risks.threshold[chosen] * scale[:, None] - risks.loading[chosen] * factors[:, risks.sector[chosen]])


def find_rare_names(
    risks: Risks,
    at_stake: np.ndarray,
    sketch: Sketch,
    pilot: Pilot,
    new: np.ndarray,
    force: bool,
) -> RareNames:
    """`at_stake` is what each risk's default costs, or 0 if it cannot default."""
    bad_year = np.sort(sketch.moments(*pilot[:2])[0])[-3] * sketch.unit
    large = np.flatnonzero(at_stake > _LARGE * bad_year)
    large = np.sort(large[np.argsort(-at_stake[large], kind="stable")[:_MOST]])
    names = large[np.average(pilot_rates(risks, pilot, large), 0, pilot[2]) * risks.size[large] < _RARE]
    share_each = min(_SHARE_EACH, _SHARE_OF_ALL / len(names)) if force and len(names) else 0.0
    twins, share = 0.5 * bool(len(new)), np.zeros(len(risks.size))
    share[names] = share_each * (1 - twins)
    share[new] += twins / max(len(new), 1)
    return RareNames(names, share_each, new, share, (1 - twins) * (1 - share_each * len(names)))


def choose_forced(rare: RareNames, seed: int, scenarios: np.ndarray, is_twin: np.ndarray) -> np.ndarray:
    """The risk that must default in each scenario, or −1.

    Steps of the golden ratio, from a random start in each batch, spread each name's turns evenly over the strata.
    """
    if rare.unforced == 1:
        return np.full(len(scenarios), -1)
    starts = draw_table(seed, np.arange(BATCHES), Purpose.FORCED.value, 1, gaussian=False)[:, 0]
    level = (starts[scenarios % BATCHES] + scenarios // BATCHES * _GOLDEN_RATIO) % 1
    place = np.minimum(level / rare.share_each, len(rare.names)) if rare.share_each else level * 0 + len(rare.names)
    forced = np.append(rare.names, -1)[place.astype(np.int64)]
    forced[is_twin] = rare.new[(level[is_twin] * len(rare.new)).astype(np.int64)]
    return forced


@routine
def likelihood_ratio(risks: Risks, rare: RareNames, year: Year, events: np.ndarray) -> float:
    """The true probability of these defaults, over that with which they are sampled."""
    sampled = rare.unforced
    for entry in range(len(events)):
        risk = uint32(events[entry])
        if rare.share[risk]:
            in_default = max(events[entry] >> RISK_BITS, 1) / risks.size[risk]
            sampled += rare.share[risk] * in_default / max(gaussian.cdf(distance(risks, uint64(risk), year)), 1e-300)
    return 1 / sampled
