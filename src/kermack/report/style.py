"""What the figures and the page's charts share."""

import numpy as np

from kermack.cases.table import Cases
from kermack.numerics.arrays import Floats

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, BLACK = "#0072B2", "#D55E00", "#000000"
PALETTE = (BLACK, BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INFECTED, NEW = "People infected at once", "New infections a day"


def visible(curve: Floats, least: int = 0) -> slice:
    """Until a curve has fallen too low to see."""
    return slice(max(int(np.flatnonzero(curve >= 0.003 * curve.max())[-1]) + 2, least))


def daily_counts(cases: Cases) -> tuple[Floats, Floats, str]:
    """Each count's day and its rate a day, with the name of that quantity."""
    if cases.kind == "prevalence":
        return cases.ends.astype(float), cases.counts, "Cases at once"
    days = cases.ends - cases.starts + 1
    return (cases.starts + cases.ends) / 2, cases.counts / days, "New cases a day"
