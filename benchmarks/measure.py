"""Two pieces of work, timed in turn."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

PAIRS = []


def benchmark(make):
    PAIRS.append(make)
    return make


def timed(work):
    """Short work is repeated for a tenth of a second, so that it too is timed warm."""
    start, calls = time.perf_counter(), 0
    while time.perf_counter() - start < 0.1:
        answer, calls = work(), calls + 1
    return answer, (time.perf_counter() - start) / calls


def traced(work):
    """With the most memory that Python and NumPy held at once, in megabytes."""
    tracemalloc.start()
    answer = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return answer, peak / 1e6


def as_given(work):
    """For work that measures itself: it returns its answer and its figure."""
    return work()


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@dataclass
class Pair:
    name: str
    ours: Callable[[], object]
    theirs: Callable[[], object]
    agree: Callable[[object, object], bool]
    faster: float | None = None
    """How many times as fast as theirs ours has to be."""
    costs: float | None = None
    """Or else, how many times their cost ours may have."""
    repeats: int = 5
    work: Callable[[object], float] = lambda _: 1.0
    """How much an answer took to make, where that varies by chance."""
    meter: Callable = timed
    warm: bool = True

    def run(self) -> bool:
        """Print one row of the table, and say whether the pair passed."""
        if self.warm:
            self.ours()  # compile, and fill the caches of the machine
            if self.costs:  # the other side is then ours too
                self.theirs()
        seconds, ratios, agreed = [], [], True
        for _ in range(self.repeats):
            (mine, my_time), (other, other_time) = self.meter(self.ours), self.meter(self.theirs)
            agreed &= bool(self.agree(mine, other))
            seconds.append((my_time, other_time))
            cost = my_time / self.work(mine) / (other_time / self.work(other))
            ratios.append(1 / cost if self.faster else cost)
        ours, theirs = (statistics.median(side) for side in zip(*seconds, strict=True))
        ratio = statistics.median(ratios)
        met = ratio >= self.faster if self.faster else ratio <= self.costs
        verdict = "answers differ" if not agreed else "met" if met else "short"
        what = "as fast" if self.faster else "the cost"
        spread = f"{figure(min(ratios))} to {figure(max(ratios))}"
        aim = f"{self.faster:g} or more" if self.faster else f"{self.costs:g} or less"
        measured = f"{figure(ratio)} times {what} ({spread})"
        print_row(self.name, figure(ours), figure(theirs), measured, aim, verdict)
        return verdict == "met"


@dataclass
class Figure:
    """A time or a size alone. It says as much of the machine as of us, so it is not judged."""

    name: str
    measure: Callable[[], float]

    def run(self) -> bool:
        print_row(self.name, figure(self.measure()), *[""] * 4)
        return True


def print_row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)
