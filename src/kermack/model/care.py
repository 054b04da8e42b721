"""Hospital beds, and other kinds of care that some cases need."""

from functools import cached_property
from typing import Any

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.delay import Delay
from kermack.model.distribution import Distribution
from kermack.model.frozen import as_distribution
from kermack.model.value import Record
from kermack.numerics.piecewise import Piecewise


class Care(Record):
    """Each infection leads, with `probability`, to a `stay` that begins a `delay` after it.

    Initial cases are included, with their delay counted from time 0. Nobody is turned away:
    `capacity` is only what the demand is compared with. Kinds of care are independent.
    """

    name: str
    probability: float
    delay: Distribution
    stay: Distribution
    capacity: float | None

    def __init__(
        self, *, name: str, probability: float, delay: Any, stay: Any, capacity: float | None = None
    ) -> None:
        self._set(
            name=checks.instance("name", name, str, "Give text."),
            probability=checks.fraction("probability", probability),
            delay=as_distribution("delay", delay),
            stay=as_distribution("stay", stay),
            capacity=None if capacity is None else checks.non_negative("capacity", capacity),
        )
        if self.stay.mean() == 0:
            raise InputError("stay is always 0 days. Give a longer one.")

    @cached_property
    def _not_admitted(self) -> Piecewise:
        """Of those who need it, by days since infection."""
        return Delay(self.delay).survival

    @cached_property
    def _not_discharged(self) -> Piecewise:
        stay = Delay(self.stay).survival
        return Delay(self.delay).then(stay, 1.0) if self.delay.mean() else stay
