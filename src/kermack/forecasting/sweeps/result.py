"""The result of `sweep`."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from kermack.files import FilePath
from kermack.model.scenario import Scenario
from kermack.result import LEVELS, Result, Row, amount

if TYPE_CHECKING:
    import pandas as pd

_STATISTICS = ("mean", "sd", *(f"q{level}" for level in LEVELS))
_HEADLINES = {
    "reproduction_number": "R at the last count",
    "peak_infected": "Most infected at once",
    "peak_incidence": "Most new infections in a day",
}
_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Many forecasts or fits. `to_frame()` has a row for each cell and quantity."""

    _kind = "sweep"
    scenario: Scenario
    """Before any cell's changes."""
    method: str
    seed: int
    cells: list[dict[str, Any]]
    """Each has its `keys`, and either an `error` or its `figures`, `warnings` and `notes`."""
    notes: tuple[str, ...]
    _files: list[FilePath] = field(default_factory=list)

    @property
    def failed(self) -> list[dict[str, Any]]:
        """The cells that have an `error`."""
        return [cell for cell in self.cells if "error" in cell]

    def to_frame(self) -> "pd.DataFrame":
        """A figure without a spread is under `mean`. A failed cell has one row, for its `error`."""
        import pandas as pd

        keys = [*self.cells[0]["keys"]]
        rows = [
            {key: _label(value) for key, value in cell["keys"].items()}
            | {"quantity": quantity, **_statistics(figure), "day_0": cell.get("start")}
            | {"given_takeoff": cell.get("given_takeoff"), "error": cell.get("error")}
            | {"warning": " ".join(cell.get("warnings", [])) or None}
            for cell in self.cells
            for quantity, figure in cell.get("figures", {None: None}).items()
        ]
        columns = [*keys, "quantity", *_STATISTICS, "day_0", "given_takeoff", "warning", "error"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_STATISTICS, float))

    def _contents(self) -> dict[str, Any]:
        return {"method": self.method, "seed": self.seed, "cells": self.cells}

    def _input_files(self) -> list[FilePath]:
        return self._files

    def _headline(self) -> tuple[str, list[tuple[str, list[float] | None]]]:
        """The main quantity's name, and each cell's name with its 5%, 50% and 95% points."""
        present = {name for cell in self.cells for name in cell.get("figures", {})}
        quantity = next(name for name in _HEADLINES if name in present)

        def points(cell: dict[str, Any]) -> list[float] | None:
            found = _statistics(cell.get("figures", {}).get(quantity))
            levels = [found.get(f"q{level}", found["mean"]) for level in (0.05, 0.5, 0.95)]
            return None if None in levels else levels

        return _HEADLINES[quantity], [
            (cell_name(cell["keys"]), points(cell)) for cell in self.cells
        ]

    def _summary(self) -> tuple[str, list[Row]]:
        quantity, cells = self._headline()
        rows = [(quantity, "")]
        for cell, (name, points) in zip(self.cells[:_SHOWN], cells, strict=False):
            text = "failed" if "error" in cell else "none"
            if points is not None:
                low, median, high = map(amount, points)
                text = median if self.method == "solve" else f"{median}, 90%: {low} to {high}"
            rows.append((f"  {name}", text + " (with a warning)" * bool(cell.get("warnings"))))
        if len(cells) > _SHOWN:
            rows.append((f"  and {len(cells) - _SHOWN:,} more", "in the table"))
        return f"Sweep of {len(cells):,} cells, seed {self.seed}", rows


def _statistics(figure: Any) -> dict[str, Any]:
    if not isinstance(figure, dict):
        return {"mean": figure}
    quantiles = {f"q{level}": value for level, value in figure["quantiles"].items()}
    return {"mean": figure["mean"], "sd": figure["sd"], **quantiles}


def _label(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict | list) else value


def cell_name(keys: dict[str, Any]) -> str:
    return ", ".join(
        value
        if key == "region"
        else f"{key}={value:,.12g}"
        if isinstance(value, float)
        else f"{key}={_label(value)}"
        for key, value in keys.items()
    )
