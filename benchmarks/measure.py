"""Two pieces of work, timed in turn."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


def timed(work):
    start = time.perf_counter()
    answer = work()
    return answer, time.perf_counter() - start


def traced(work):
    """With the most memory that Python and NumPy held at once, in megabytes."""
    tracemalloc.start()
    answer = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return answer, peak / 1e6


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

    def run(self) -> bool:
        """Print one row of the table, and say whether the pair passed."""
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
        spread = f"{min(ratios):,.3g} to {max(ratios):,.3g}"
        print(
            f"| {self.name} | {ours:.3g} | {theirs:.3g} | {ratio:,.3g} ({spread}) "
            f"| {self.least:.3g} | {verdict} |",
            flush=True,
        )
        return verdict == "met"
