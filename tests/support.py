"""Reference values, shared data and statistical comparisons."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from scipy import stats

import kermack as km

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "src/kermack/examples"
REFERENCE = {
    case["name"]: case for case in json.loads((ROOT / "tests/data/reference.json").read_text())
}

FALSE_ALARM = 1e-3
"""The level of every statistical test."""

# Or Hypothesis draws on the constants of whichever modules are loaded, and no run repeats.
providers.is_local_module_file = lambda _: False


def references(key):
    """Parametrise a test over the cases that have values under `key`."""
    cases = {name: case for name, case in REFERENCE.items() if key in case}
    values = [(case["scenario"], case[key]) for case in cases.values()]
    return pytest.mark.parametrize(("description", "expected"), values, ids=list(cases))


def examples(count):
    """Seeded Hypothesis settings. KERMACK_EXAMPLES multiplies the count, as `make verify` does."""
    return settings(
        max_examples=count * int(os.environ.get("KERMACK_EXAMPLES", 1)),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def slow(*values):
    """A case of a parametrised test that only `make verify` runs."""
    return pytest.param(*values, marks=pytest.mark.verify)


def reference_scenario(name):
    return km.Scenario.from_dict(REFERENCE[name]["scenario"])


def shared(relative):
    """A file that belongs to others, and so is not in the repository."""
    path = Path(os.environ.get("KERMACK_SHARED_DATA", ROOT.parent / "shared/data")) / relative
    if not path.exists():
        pytest.skip(f"{relative} is not under KERMACK_SHARED_DATA")
    return path


def markov(r0, **options):
    return km.Scenario(km.Disease(r0=r0, duration=km.Exponential(mean=1)), **options)


def assert_frequencies(values, sizes, probabilities):
    """A chi-square test, in which all other values and any rare ones share a cell."""
    expected = np.asarray(probabilities) * len(values)
    observed = np.array([(values == size).sum() for size in sizes])[expected >= 5]
    expected = expected[expected >= 5]
    if len(values) - expected.sum() > 1e-6:
        observed = np.append(observed, len(values) - observed.sum())
        expected = np.append(expected, len(values) - expected.sum())
    if len(expected) == 1:
        assert observed[0] == len(values)
        return
    assert stats.chisquare(observed, expected).pvalue > FALSE_ALARM


def assert_same_law(first, second):
    assert stats.ks_2samp(first, second, method="asymp").pvalue > FALSE_ALARM


def assert_mean(samples, expected, slack=0.0):
    """Within four standard errors, along the first axis."""
    error = np.std(samples, axis=0) / np.sqrt(len(samples))
    np.testing.assert_array_less(abs(np.mean(samples, axis=0) - expected), 4 * error + slack + 1e-9)


def coverage(distribution, outcomes):
    low, high = distribution.ppf([0.05, 0.95])
    return np.mean((outcomes >= low) & (outcomes <= high))


AWKWARD = ["</script><img src=x onerror=alert(1)>", "[bold]", "=1+1", "<b>&amp;%{y}$x$"]
"""Names that something might take for markup or a formula."""


def ward_named(name, folder):
    """The file of a small scenario with care."""
    tables = km.load_scenario(EXAMPLES / "hospital.toml").to_dict() | {"population": 2000}
    tables["care"][0] |= {"name": name, "capacity": 12}
    (folder / "ward.toml").write_text(tomli_w.dumps(tables))
    return folder / "ward.toml"
