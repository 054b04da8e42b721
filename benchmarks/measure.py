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
    """For work that measures itself, or a limit: it returns its answer and its figure."""
    return work()


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@dataclass
class Pair:
    name: str
    ours: Callable[[], object]
    theirs: Callable[[], object]
    agree: Callable[[object, object], bool]
    least: float
    """The ratio of their time to ours that has to be reached."""
    repeats: int = 5
    work: Callable[[object], float] = lambda _: 1.0
    """How much an answer took to make, where that varies by chance."""
    meter: Callable = timed
    warm: bool = True

    def run(self) -> bool:
        """Print one row of the table, and say whether the pair passed."""
        if self.warm:
            self.ours()  # compile, and fill the caches of the machine
        seconds, ratios, agreed = [], [], True
        for _ in range(self.repeats):
            (mine, my_time), (other, other_time) = self.meter(self.ours), self.meter(self.theirs)
            agreed &= bool(self.agree(mine, other))
            seconds.append((my_time, other_time))
            ratios.append(other_time / self.work(other) / (my_time / self.work(mine)))
        ours, theirs = (statistics.median(side) for side in zip(*seconds, strict=True))
        ratio = statistics.median(ratios)
        verdict = "answers differ" if not agreed else "met" if ratio >= self.least else "short"
        spread = f"{figure(min(ratios))} to {figure(max(ratios))}"
        print(
            f"| {self.name} | {figure(ours)} | {figure(theirs)} | {figure(ratio)} ({spread}) "
            f"| {self.least:.3g} | {verdict} |",
            flush=True,
        )
        return verdict == "met"
