"""A result's report, as its reader sees it."""

import html
import json
import re
from typing import NamedTuple

from kermack.results.base import page_of

CLAIMS = {
    "growing": r"The outbreak is (probably )?growing|double in|wave that is growing",
    "shrinking": r"The outbreak is (probably )?shrinking|halve in|worst is probably past",
    "unclear": r"It is unclear",
    "over": r"is probably over",
}


class Page(NamedTuple):
    text: str
    answers: str
    """The text of its findings alone."""
    bold: list[str]
    charts: dict[str, dict]
    """Plotly's figures, by kind."""

    def trace(self, chart, name):
        return next(each for each in self.charts[chart]["data"] if each["name"] == name)


def _plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def page(result):
    whole = page_of(result, None).decode()
    body = whole[whole.index("<main>") : whole.index("</main>")]
    figures = re.findall(r'(?s)<figure class="(\w+)">.*?json">(.*?)</script>', body)
    return Page(
        _plain(re.sub(r"(?s)<script.*?</script>", "", body)),
        _plain(" ".join(re.findall(r'(?s)<section class="answers.*?</section>', body))),
        [*map(_plain, re.findall(r"(?s)<strong>(.*?)</strong>", body))],
        {kind: json.loads(figure) for kind, figure in figures},
    )


def claims_in(text):
    return {claim for claim, pattern in CLAIMS.items() if re.search(pattern, text)}


def summary(result):
    """On one line, and without the inputs."""
    return " ".join(result.summary().split("\n  Inputs")[0].split())
