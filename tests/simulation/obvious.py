"""A slow simulator that is plainly right, for the fast one to agree with."""

import heapq
import itertools


def outbreak(scenario, rng, times):
    """Final size, peak, peak time, and the number infected at `times`."""
    disease, people = scenario.disease, scenario.population
    profile = disease.profile or (lambda age: 1.0)
    highest = max(disease.profile.values) if disease.profile else 1.0
    contacts = [(0.0, person) for person in range(scenario.initial_cases)]
    spells = {}
    while contacts:
        time, person = heapq.heappop(contacts)
        if person in spells:
            continue
        onset = time + (disease.latent.rvs(random_state=rng) if disease.latent else 0)
        duration = disease.duration.rvs(random_state=rng)
        spells[person] = time, onset + duration
        k = disease.dispersion
        vigour = rng.gamma(k, 1 / k) if k else 1.0
        if disease.transmission_rate is None:
            ages = disease.generation_interval.rvs(rng.poisson(vigour * disease.r0), rng)
        else:
            count = rng.poisson(vigour * disease.transmission_rate * highest * duration)
            ages = [
                a for a in rng.uniform(0, duration, count) if rng.random() * highest < profile(a)
            ]
        for age in ages:
            heapq.heappush(contacts, (onset + age, rng.integers(people)))

    changes = sorted([(a, 1) for a, _ in spells.values()] + [(b, -1) for _, b in spells.values()])
    counts = list(itertools.accumulate(change for _, change in changes))
    infected = [sum(a <= t < b for a, b in spells.values()) for t in times]
    return len(spells), max(counts), changes[counts.index(max(counts))][0], *infected
