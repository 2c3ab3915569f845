"""Netting sets whose trades come from a table."""

import datetime
import pickle

import obligor
import pandas as pd
import polars as pl
import pytest

CASE = {
    "model": "delayed-bsde",
    "valuation_date": datetime.date(2026, 1, 1),
    "maturity": 1,
    "tolerance": 0.5,
    "assets": [
        {"name": "ACME", "spot": 100, "volatility": 0.25},
        {"name": "BOLT", "spot": 90, "volatility": 0.3},
    ],
    "correlation": 0.5,
    "funding": {"borrow": 0.04, "lend": 0.03},
    "hedge_financing": "treasury",
    "counterparty": {"intensity": 0.04, "loss_given_default": 0.6},
    "exposure": {"times": [0.25, 0.75]},
    "method": {"kind": "regression", "steps": 8, "paths": 10_000},
}
TRADES = {
    "Trade ID": ["A", "B"],
    "Type": ["Call", "Fwd"],
    "Buy/Sell": ["Buy", "Sell"],
    "Underlying": ["ACME", "BOLT"],
    "Strike": [100, 90],
    "Expiry": [datetime.date(2027, 1, 1)] * 2,
}
LEGS = [
    {"id": "A", "kind": "call", "asset": 1, "strike": 100},
    {"id": "B", "kind": "forward", "asset": 2, "strike": 90, "quantity": -1},
]


@pytest.fixture(scope="module")
def written():
    return obligor.run(CASE | {"payoff": LEGS, "leg_shares": True})


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_gives_the_numbers_of_the_same_legs(written, frame):
    result = pickle.loads(pickle.dumps(obligor.run(CASE, trades=frame(TRADES))))
    assert result == written
    legs, exposure = result.to_frame("legs"), result.to_frame("exposure")
    assert isinstance(legs, frame) and list(legs["id"]) == ["A", "B"]
    assert legs["cva"].sum() == pytest.approx(result.adjustments.cva)
    assert list(exposure["quantile"]) == list(result.exposure.quantile)


def test_a_file_is_read_with_the_options_of_books(written, tmp_path):
    pd.DataFrame(TRADES | {"Desk": "EQ"}).to_csv(tmp_path / "t.csv", index=False)
    assert obligor.run(CASE, trades=tmp_path / "t.csv", ignore="Desk") == written
    with pytest.raises(TypeError, match="trades"):
        obligor.run(CASE, ignore="Desk")


def test_an_error_of_the_model_names_the_row_and_the_column():
    with pytest.raises(obligor.InputError) as caught:
        obligor.run(CASE, trades=TRADES | {"Expiry": [1, 2]})
    assert (caught.value.source, caught.value.field) == ("trades:1", "Expiry")


def test_a_set_is_shown_and_drawn(written):
    lines = [line.get_label() for axes in written.plot().axes for line in axes.lines]
    assert {"expected positive", "expected negative", "quantile"} <= set(lines)
    assert "BOLT" in repr(written) and "cva" in written._repr_html_()
    with pytest.raises(obligor.InputError, match="exposure, legs"):
        written.to_frame("value")
