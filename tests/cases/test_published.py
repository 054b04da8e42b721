import datetime as dt
import io
import json

import numpy as np
import pandas as pd
import pytest

import kermack as km
from tests.support import shared

FILES = [
    "jhu_confirmed_global.csv",
    "ecdc_daily.csv",
    "ecdc_daily.xlsx",
    "rki_nowcasting_de.csv",
    "italy_dpc_nazionale.csv",
    "cdc_ilinet.csv",
    "flusight_target_hospital_admissions.csv",
    "globalhealth_mpox_linelist.csv",
]


@pytest.mark.parametrize("name", FILES)
def test_files_as_agencies_published_them(name):
    expected = json.loads(shared("published/expected.json").read_text(encoding="utf-8"))[name]
    option = "date_column" if expected["kind"] == "linelist" else "column"
    column = {} if expected["column"].startswith("(") else {option: expected["column"]}
    frame = km.read_cases(
        shared(f"published/{name}"), where=expected["filter"], kind=expected["kind"], **column
    ).to_frame()
    counts, ends = frame["count"], frame["end"].dt.strftime("%Y-%m-%d")
    found = {
        "n_periods": len(frame),
        "first_date": ends.iloc[0],
        "last_date": ends.iloc[-1],
        "total_new_cases": counts.sum(),
        "max_count": counts.max(),
        "max_date": ends[counts.idxmax()],
        "n_negative": (counts < 0).sum(),
    }
    assert found == {key: expected[key] for key in found}
    assert set((frame["end"] - frame["start"]).dt.days) == {
        {"day": 0, "week": 6}[expected["period"]]
    }


def rows(cases):
    return [
        (f"{start:%Y-%m-%d}", f"{end:%m-%d}", count)
        for start, end, count in cases.to_frame().to_numpy()[:, :3]
    ]


def read(text, **options):
    return km.read_cases(io.StringIO(text), **options)


WIDE = """Province,Country,Lat,3/12/20,3/13/20,3/14/20
,Italy,41.9,5,9,8
A,France,46.2,1,2,3
B,France,4.1,0,0,1
"""


def test_a_wide_table_of_running_totals_with_a_correction():
    cases = read(WIDE, where={"country": "Italy"}, kind="cumulative")
    assert cases.counts.tolist() == [5, 4, -1]
    assert "is negative, presumably a correction" in repr(cases)
    assert read("".join(WIDE.splitlines(True)[:2])).counts.tolist() == [5, 9, 8]
    with pytest.raises(km.InputError, match="several values of 'Province'"):
        read(WIDE, where={"Country": "France"})


def test_a_line_list():
    text = "id,onset,travel\n1,2022-05-06,yes\n2,,no\n3,2022-05-08,no\n4,2022-05-08,Yes\n"
    cases = read(text, kind="linelist", imported="travel")
    assert (cases.counts.tolist(), cases.imported.tolist()) == ([1, 0, 2], [1, 0, 1])
    assert "1 of the 4 cases have no onset" in repr(cases)


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("Title\nYEAR,WEEK,n\n2020,53,4\n2021,1,X\n", {}, ("2020-12-27", "01-02", 4)),
        ("YEAR,WEEK,n\n2020,53,4\n2021,1,5\n", {"weeks": "iso"}, ("2020-12-28", "01-03", 4)),
        ("YEAR,WEEK,n\n2015,53,4\n2016,1,5\n", {}, ("2015-12-28", "01-03", 4)),
        ("when,n\n2020-W10,4\n2020-W11,5\n", {}, ("2020-03-02", "03-08", 4)),
        ("epiweek,n\n202010,4\n202011,5\n", {}, ("2020-03-01", "03-07", 4)),
        ("date,n\n2020-03-02,4\n2020-03-09,5\n", {"labelled": "start"}, ("2020-03-02", "03-08", 4)),
        (
            "start,end,n\n2020-03-02,2020-03-04,4\n2020-03-05,2020-03-15,5\n",
            {},
            ("2020-03-02", "03-04", 4),
        ),
    ],
)
def test_periods(text, options, first):
    assert rows(read(text, **options))[0] == first


def test_uneven_rows_cover_the_days_between():
    cases = read("day,n\n4,1\n7,2\n11,3\n14,4\n")
    assert cases.to_frame().to_numpy().tolist() == [[1, 4, 1], [5, 7, 2], [8, 11, 3], [12, 14, 4]]


@pytest.mark.parametrize(
    ("absent", "expected"),
    [
        (None, [[1, 1, 5], [2, 2, 6], [4, 4, 9]]),
        ("zero", [[1, 1, 5], [2, 2, 6], [3, 3, 0], [4, 4, 9]]),
        ("carried", [[1, 1, 5], [2, 2, 6], [3, 4, 9]]),
    ],
)
def test_what_an_absent_row_means(absent, expected):
    assert read("day,n\n1,5\n2,6\n4,9\n", absent=absent).to_frame().to_numpy().tolist() == expected


def test_several_regions_are_named():
    with pytest.raises(km.InputError, match=r"several values of 'state': Ohio, Utah.*where"):
        read("date,state,n\n2020-03-01,Ohio,1\n2020-03-01,Utah,2\n")


def test_a_data_frame():
    frame = pd.DataFrame(
        {"n": [1.234, np.nan, 7]}, pd.date_range("2020-03-01", periods=3, name="date")
    )
    cases = km.read_cases(frame)
    assert cases.start == dt.date(2020, 3, 1)
    np.testing.assert_array_equal(cases.counts, frame["n"])


def test_a_workbook(tmp_path):
    frame = pd.DataFrame({"date": pd.date_range("2020-03-12", periods=2), "cases": [5, 1234]})
    with pd.ExcelWriter(tmp_path / "cases.xlsx", engine="xlsxwriter") as book:
        frame.to_excel(book, sheet_name="Daily", index=False, startrow=2)
        frame.to_excel(book, sheet_name="Other", index=False)
    cases = km.read_cases(tmp_path / "cases.xlsx", sheet="Daily")
    assert rows(cases) == [("2020-03-12", "03-12", 5), ("2020-03-13", "03-13", 1234)]
    with pytest.raises(km.InputError, match="Set sheet to one of: Daily, Other"):
        km.read_cases(tmp_path / "cases.xlsx")


def test_dates_in_three_columns_and_months():
    assert rows(read("year,month,day,n\n2024,3,31,2\n2024,4,1,4\n")) == [
        ("2024-03-31", "03-31", 2),
        ("2024-04-01", "04-01", 4),
    ]
    assert rows(read("month,n\n2024-02,2\n2024-03,4\n", date_column="month", date_format="%Y-%m"))[
        0
    ] == ("2024-02-01", "02-29", 2)
    assert rows(read("Week commencing,n\n2024-03-04,2\n2024-03-11,4\n"))[0] == (
        "2024-03-04",
        "03-10",
        2,
    )


def test_counts_are_not_taken_for_what_they_are_not():
    with pytest.raises(km.InputError, match="sounds like running totals"):
        read("date,cumulative_cases\n2024-03-04,2\n2024-03-05,4\n")
    with pytest.raises(km.InputError, match="each row is one case"):
        read("onset,n\n2024-03-04,2\n2024-03-05,4\n", kind="linelist", column="n")
