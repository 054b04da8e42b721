"""A calendar queue: events are filed by time slot, and a slot is sorted when its turn comes.

Each slot is a chain of chunks from one pool, so memory follows the pending events and every
write is sequential. Slots form a ring; an event more than a turn ahead waits for its turn.
An event is a complex number: its time, and a number that rides along.
"""

from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Complexes, Integers
from kermack.runtime.compiled import compiled_inline, compiled_part

CHUNK = 32
FREE, FRESH, FULL, HEAP_SIZE = range(4)


class EventQueue(NamedTuple):
    pool: Complexes
    previous: Integers
    """For each chunk, the end of the one before it in its slot, or the next free one; or 0."""
    cursors: Integers
    """For each kind of event and slot, where in the pool the next event goes."""
    counters: Integers
    heap: Complexes
    """Events that arise within the slot being played."""
    slots_per_day: float

    @classmethod
    def empty(cls, slots: int, slots_per_day: float, events: int, heap: int) -> "EventQueue":
        """`slots` is a power of 2."""
        chunks = events // CHUNK + 2 * slots + 1
        return cls(
            np.empty(chunks * CHUNK, dtype=complex),
            np.empty(chunks, dtype=np.int64),
            np.zeros((2, slots), dtype=np.int64),
            np.array([0, 1, 0, 0], dtype=np.int64),
            np.empty(heap, dtype=complex),
            slots_per_day,
        )


@compiled_part
def clear(calendar: EventQueue) -> None:
    calendar.cursors[:] = 0
    calendar.counters[:] = 0
    calendar.counters[FRESH] = 1


@compiled_inline
def slot_of(calendar: EventQueue, time: float) -> int:
    return int(time * calendar.slots_per_day)


@compiled_inline
def file_event(calendar: EventQueue, kind: np.intp, slot: int, event: complex) -> None:
    place = np.uint64(slot & (calendar.cursors.shape[1] - 1))
    cursor = calendar.cursors[kind, place]
    if cursor & (CHUNK - 1) == 0:
        counters = calendar.counters
        chunk = counters[FREE]
        if chunk:
            counters[FREE] = calendar.previous[chunk]
        elif counters[FRESH] < len(calendar.previous):
            chunk = counters[FRESH]
            counters[FRESH] += 1
        else:
            counters[FULL] = 1
            return
        calendar.previous[chunk] = cursor
        cursor = chunk * CHUNK
    calendar.pool[np.uint64(cursor)] = event
    calendar.cursors[kind, place] = cursor + 1


@compiled_part
def take_slot(calendar: EventQueue, kind: np.intp, slot: int, events: Complexes) -> int:
    """Move the slot's events into `events`, and return how many there were."""
    place = slot & (calendar.cursors.shape[1] - 1)
    cursor, count = calendar.cursors[kind, place], 0
    calendar.cursors[kind, place] = 0
    while cursor:
        chunk = (cursor - 1) // CHUNK
        if count + CHUNK > len(events):
            calendar.counters[FULL] = 1
            return 0
        for index in range(chunk * CHUNK, cursor):
            event = calendar.pool[np.uint64(index)]
            if slot_of(calendar, event.real) > slot:
                file_event(calendar, kind, slot, event)
            else:
                events[np.uint64(count)] = event
                count += 1
        cursor = calendar.previous[chunk]
        calendar.previous[chunk] = calendar.counters[FREE]
        calendar.counters[FREE] = chunk
    return count


@compiled_part
def sort_events(events: Complexes, count: int, ordered: Complexes, bins: np.ndarray) -> None:
    """Sort by time: count into bins, then mend the order within each."""
    first, last = np.inf, -np.inf
    for i in range(count):
        first, last = min(first, events[i].real), max(last, events[i].real)
    scale = (2 * count - 1) / (last - first) if last - first > 1e-300 else 0.0
    bins[: 2 * count + 1] = 0
    for i in range(count):
        bins[np.uint64(int((events[i].real - first) * scale) + 1)] += 1
    crowd = total = 0
    for i in range(2 * count + 1):
        crowd = max(crowd, bins[i])
        total += bins[i]
        bins[i] = total
    for i in range(count):
        index = np.uint64(int((events[i].real - first) * scale))
        ordered[np.uint64(bins[index])] = events[i]
        bins[index] += 1
    # Shell's gaps keep a crowded bin from costing its size squared.
    gap = 1
    while 12 * gap < crowd:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            event, j = ordered[np.uint64(i)], i
            while j >= gap and ordered[np.uint64(j - gap)].real > event.real:
                ordered[np.uint64(j)] = ordered[np.uint64(j - gap)]
                j -= gap
            ordered[np.uint64(j)] = event
        gap //= 3


@compiled_part
def heap_push(calendar: EventQueue, event: complex) -> None:
    heap, child = calendar.heap, calendar.counters[HEAP_SIZE]
    if child == len(heap):
        calendar.counters[FULL] = 1
        return
    calendar.counters[HEAP_SIZE] += 1
    while child and heap[(child - 1) >> 1].real > event.real:
        heap[child] = heap[(child - 1) >> 1]
        child = (child - 1) >> 1
    heap[child] = event


@compiled_part
def heap_pop(calendar: EventQueue) -> complex:
    calendar.counters[HEAP_SIZE] -= 1
    heap, size = calendar.heap, calendar.counters[HEAP_SIZE]
    earliest, moved, parent = heap[0], heap[size], 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        child += child + 1 < size and heap[child + 1].real < heap[child].real
        if moved.real <= heap[child].real:
            break
        heap[parent], parent = heap[child], child
    heap[parent] = moved
    return complex(earliest)
