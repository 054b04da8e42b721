"""All the locations' rows as one table, and as the text of its file."""

from collections.abc import Iterable

from kermack.files import table_bytes
from kermack.lazy import pd
from kermack.planning.hubs.requests import Request
from kermack.planning.hubs.rows import Row
from kermack.planning.hubs.tasks import END_DATES, OUTPUT_COLUMNS, Round


def joined(parts: Iterable[tuple[Request, list[Row]]], hub_round: Round) -> "pd.DataFrame":
    rows: list[Row] = []
    units: dict[tuple[object, ...], int] = {}
    for request, own in parts:
        for row in own:
            label = row["output_type_id"]
            if sampling := request.task.outputs[row["output_type"]].sampling:
                # Rows with one id are one draw: a whole path, and no more unless the hub insists.
                names = hub_round.columns if sampling.units is None else sampling.units
                cells = (row.get(name) for name in names if name not in ("horizon", *END_DATES))
                unit = (request.task, *cells)
                label = units.setdefault((*unit, label), len(units) + 1)
            # As text, since one column holds levels, dates and numbers of samples.
            rows.append(row | {"output_type_id": None if label is None else str(label)})
    columns = [*hub_round.columns, *OUTPUT_COLUMNS]
    table = pd.DataFrame({name: pd.array([row.get(name) for row in rows]) for name in columns})
    return table.astype({"value": float})


def as_written(table: "pd.DataFrame") -> "pd.DataFrame":
    """Hubs spell an empty cell NA, and may refuse 12.0 for an integer."""
    cells = table.astype(object).where(table.notna(), "NA")
    whole = (table["value"] >= 0) & (table["value"] % 1 == 0)
    cells.loc[whole, "value"] = table.loc[whole, "value"].map("{:.0f}".format)
    return cells


def file_text(table: "pd.DataFrame") -> str:
    return table_bytes(as_written(table)).decode()
