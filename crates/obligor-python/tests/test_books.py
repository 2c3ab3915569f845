import itertools
import pickle

import narwhals as nw
import numpy as np
import obligor
import pandas as pd
import polars as pl
import pytest

SPOT = "equity.spot"
HOLDINGS = {"id": ["a", "b", "c"], "Coupon (%)": [4.9, 6.0, 0.0], "Maturity": [2, 3, 10]}


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_gives_one_of_its_kind(flat, flat_value, library):
    table = obligor.run_book(flat, library.DataFrame(HOLDINGS))
    assert isinstance(table, library.DataFrame)
    assert list(table["id"]) == ["a", "b", "c"] and table["converged"].all()
    expected = [flat_value(0.049, 2), flat_value(0.06, 3), flat_value(0, 10)]
    assert list(table["value"]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_bad_row_is_missing_and_the_rest_are_priced(flat, library):
    rows = library.DataFrame({"bond.maturity": [1.0, -1.0, 2.0]})
    with pytest.warns(obligor.ObligorWarning, match="rows:1: bond.maturity"):
        table = nw.from_native(obligor.run_book(flat, rows))
    for name in ("value", "converged", "method"):
        assert table[name].is_null().to_list() == [False, True, False]
    assert table["error"].is_null().to_list() == [True, False, True]
    assert "bond.maturity: found -1" in table["error"][1]


def test_a_file_and_its_frame_agree(examples):
    case, book = examples / "unicredit.toml", examples / "book.csv"
    from_file = obligor.run_book(obligor.load(case) | {"risks": False}, book, backend="polars")
    from_frame = obligor.run_book(obligor.load(case) | {"risks": False}, pl.read_csv(book))
    assert len(from_file) > 1 and from_file.equals(from_frame)


def test_an_index_is_kept_with_its_totals_and_empty_rows(flat, flat_value):
    rows = pd.DataFrame(
        {"Par Value": [100, None, 100, 200], "bond.maturity": [1, None, 2, None]},
        index=pd.Index(["x", None, "y", "Total"], name="ISIN"),
    )
    with pytest.warns(obligor.ObligorWarning, match="Total"):
        table = obligor.run_book(flat, rows)
    assert table.index.equals(rows.index)
    assert list(table["value"].isna()) == [False, True, False, True]
    assert table.loc["y", "value"] == pytest.approx(flat_value(0.06, 2), abs=1e-5)
    unrelated = pd.DataFrame({"bond.maturity": [2]}, index=pd.Index([7], name="trade"))
    assert obligor.run_book(flat, unrelated).loc[7, "value"] == table.loc["y", "value"]


def test_dicts_and_columns_are_tables(flat):
    expected = obligor.run_book(flat, pd.DataFrame(HOLDINGS))
    assert obligor.run_book(flat, HOLDINGS).equals(expected)
    assert obligor.run_book(flat, pl.DataFrame(HOLDINGS).to_dicts()).equals(expected)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT])
def test_a_missing_cell_is_an_empty_one(flat, flat_value, missing):
    rows = pd.DataFrame({"Coupon (%)": [4.9, missing], "Maturity": [2, 3]}, dtype=object)
    with pytest.warns(obligor.ObligorWarning, match="is empty, so bond.coupon_rate is the case's"):
        table = obligor.run_book(flat, rows)
    assert table["value"][1] == pytest.approx(flat_value(0.06, 3), abs=1e-5)


def test_a_frame_with_no_rows_is_refused(flat):
    with pytest.raises(obligor.InputError, match="at least one row"):
        obligor.run_book(flat, pl.DataFrame({"bond.maturity": []}))


def test_a_stream_is_read_only_a_little_ahead(flat):
    read = itertools.count()
    endless = ({"id": next(read), "bond.maturity": 1} for _ in itertools.count())
    first = list(itertools.islice(obligor.iter_book(flat, endless), 5))
    assert [row.id for row in first] == list("01234") and next(read) < 50_000
    assert pickle.loads(pickle.dumps(first[0])) == first[0]


def test_a_stream_that_fails_is_not_taken_to_have_ended(flat):
    def rows():
        yield from [{"bond.maturity": 1}] * 3
        raise ConnectionError("lost")

    with pytest.raises(ConnectionError, match="lost"):
        obligor.run_book(flat, rows())


def test_options_are_those_of_the_command(flat, flat_value):
    rows = {"Rate paid": [4.9], "Desk": ["rates"], "Trader": ["a"], "bond.maturity": [2]}
    with pytest.raises(obligor.InputError, match="Desk.*Trader"):
        obligor.run_book(flat, rows)
    table = obligor.run_book(
        flat,
        rows,
        column={"Rate paid": "coupon_rate"},
        unit={"Rate paid": "percent"},
        ignore=["Desk", "Trader"],
    )
    assert table["value"][0] == pytest.approx(flat_value(0.049, 2), abs=1e-5)
    with pytest.raises(TypeError, match="units"):
        obligor.run_book(flat, rows, units={})


def test_a_flood_of_warnings_is_counted(flat):
    with pytest.warns(obligor.ObligorWarning) as caught:
        table = obligor.run_book(flat, {"bond.maturity": [-1] * 100})
    assert table["error"].notna().all()
    assert len(caught) == 21 and "80 more" in str(caught[-1].message)


def test_a_sweep_runs_over_every_combination(flat, flat_value):
    table = obligor.sweep(
        flat, {"bond.coupon_rate": np.linspace(0, 0.1, 3), "bond.maturity": [1, 4]}
    )
    points = list(itertools.product([0, 0.05, 0.1], [1, 4]))
    assert list(zip(table["bond.coupon_rate"], table["bond.maturity"], strict=True)) == points
    assert list(table["value"]) == pytest.approx([flat_value(*own) for own in points], abs=1e-5)


@pytest.mark.parametrize(
    "values", [{}, {SPOT: []}, {SPOT: 1}, {"spto": [1]}, {SPOT: itertools.count()}]
)
def test_a_bad_sweep_is_refused(flat, values):
    with pytest.raises(obligor.InputError):
        obligor.sweep(flat, values)
