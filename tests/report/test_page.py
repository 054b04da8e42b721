import datetime as dt
import html
import re
import tomllib

import pytest

import kermack as km
from kermack.report import words
from tests.support import EXAMPLES, markov, shared

HOSPITAL = km.load_scenario(EXAMPLES / "hospital.toml")


def read(path):
    """A page's text, and the kinds of its charts."""
    page = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", path.read_text(encoding="utf-8"))
    return html.unescape(re.sub(r"<[^>]*>", "", page)), re.findall(r'<figure class="(\w+)', page)


def reported(result, folder):
    result.report(folder / "report.html")
    return read(folder / "report.html")


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (1_234_567, 2e6, "1.2 million"),
        (1_234_567, 5e4, "1.23 million"),
        (1_234_567, 5e3, "1,235,000"),
        (22_149, 600, "22,100"),
        (152, 90_000, "150"),
        (3.4, 5, "3"),
        (999_999, 1e6, "1.00 million"),
    ],
)
def test_rounding_follows_the_uncertainty(value, width, text):
    assert words.rounded(value, width) == text


def test_a_scenario_s_report_gives_the_forecast_s_own_figures(tmp_path):
    forecast = km.forecast(HOSPITAL)
    text, charts = reported(forecast, tmp_path)
    peak = dt.date(2026, 1, 5) + dt.timedelta(days=int(forecast.peak_time.median()))
    assert f"The peak comes around {peak.day} {peak:%B} 2026" in text
    assert f"300 is {forecast.care['hospital'].over_capacity_probability:.0%}." in text
    assert "count on a response. Distancing: transmission at 30% of its usual level" in text
    assert charts == ["course", "peak", "occupancy", "rt", "interval", "sir"]
    assert "inferred from the file" not in text
    assert km.Scenario.from_dict(tomllib.loads(text.split("\n  Scenario\n")[1])) == HOSPITAL


def test_only_the_sections_that_apply(tmp_path):
    text, charts = reported(km.forecast(markov(0.5, population=1000)), tmp_path)
    assert text.index("How large could it get?") < text.index("Over all outbreaks")
    assert charts == ["course", "interval"]
    text, charts = reported(km.forecast(markov(2, initial_cases=20), days=4), tmp_path)
    assert "still rising on day 3" in text
    assert "peak" not in charts


def test_warnings_stand_apart(tmp_path):
    with pytest.warns(km.AccuracyWarning):
        fit = km.fit(km.Cases(range(10, 130, 10)), markov(2), seed=1)
    text = reported(km.forecast(fit), tmp_path)[0]
    assert "like running totals" in text.split("Warnings")[1]


def test_italy_from_the_published_file_in_one_command(kermack, folder):
    flags = "--column nuovi_positivi --until 2020-03-15 --pathogen covid-19 --population 60e6"
    path = shared("published/italy_dpc_nazionale.csv")
    assert kermack("forecast", path, *flags.split(), "--report", "italy.html")[0] == 0
    text, charts = read(folder / "italy.html")
    low, high = re.search(r"cases \((\S+) to (\S+)\) in the week from 16 March", text).groups()
    happened = km.read_cases(path, column="nuovi_positivi").counts[21:28].sum()
    assert int(low.replace(",", "")) < happened < int(high.replace(",", ""))
    assert text.index("in the highest week to come") < text.index("tests on past outbreaks") < 2500
    assert text.index("a what-if, not a prediction") < text.index("The peak would come")
    assert "standing in for the generation interval" in text
    assert charts == ["prediction", "course", "peak", "rt", "interval", "sir"]
