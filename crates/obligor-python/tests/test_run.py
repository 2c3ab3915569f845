import datetime
import decimal
import json
import math
import pickle

import numpy as np
import obligor
import pandas as pd
import pytest


def test_a_bond_has_its_closed_form(bond):
    result = obligor.run(bond | {"risks": True})
    assert result.converged and result.warnings == []
    assert abs(result.value - 91.304530948) <= result.error_estimate + 1e-9
    up, down = (
        obligor.run(bond | {"equity": bond["equity"] | {"spot": spot}}).value
        for spot in (50.1, 49.9)
    )
    assert result.risks.delta == pytest.approx((up - down) / 0.2, rel=1e-3)


@pytest.mark.parametrize("name", ["case.toml", "case.json"])
def test_a_saved_case_comes_back_whole(bond, tmp_path, name):
    obligor.save(bond, tmp_path / name)
    assert obligor.load(tmp_path / name) == bond
    assert obligor.run(str(tmp_path / name)) == obligor.run(bond)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_failed_save_keeps_the_old_file(bond, tmp_path):
    obligor.save(bond, tmp_path / "case.toml")
    with pytest.raises(obligor.InputError):
        obligor.save(bond | {"risks": object()}, tmp_path / "case.toml")
    assert obligor.load(tmp_path / "case.toml") == bond


def test_numpy_values_are_plain_ones(bond):
    terms = {
        "face": decimal.Decimal(100),
        "coupon_rate": np.float32(0.06),
        "coupons_per_year": np.int16(2),
        "maturity": np.array(5.0),
        "recovery": np.float64(0.4),
    }
    ours = bond | {"bond": terms, "risks": np.False_, "curves": {"times": np.arange(1, 3)}}
    assert obligor.run(ours) == obligor.run(bond | {"curves": {"times": [1, 2]}})


@pytest.mark.parametrize(
    "date",
    [
        datetime.date(2026, 3, 6),
        datetime.datetime(2026, 3, 6, 17, 30),
        pd.Timestamp("2026-03-06"),
        np.datetime64("2026-03-06T00:00:00.000000000"),
    ],
)
def test_every_kind_of_date_is_its_day(bond, date):
    bond["bond"] |= {"issue_date": "2024-06-15", "maturity": "2031-06-15", "day_count": "30/360"}
    expected = obligor.run(bond | {"valuation_date": "2026-03-06"})
    assert obligor.run(bond | {"valuation_date": date}) == expected


def test_curves_and_surfaces_are_arrays(flat):
    surface = {"spots": [40, 50, 60], "rates": [0.04, 0.05]}
    result = obligor.run(flat | {"curves": {"times": [1, 2, 5]}, "surface": surface})
    assert result.curves.survival == pytest.approx(np.exp(-0.02 * result.curves.times), abs=1e-7)
    assert result.surface.values.shape == (3, 2)
    assert result.surface.values[1, 1] == pytest.approx(result.value, abs=1e-3)

    surface, curves, *_ = result.plot().axes
    assert "survival" in [line.get_label() for line in curves.lines]
    assert list(surface.lines[1].get_ydata()) == list(result.surface.values[:, 1])
    with pytest.raises(ValueError, match="nothing to plot"):
        obligor.run(flat).plot()


def test_a_result_shows_itself_and_pickles(bond):
    result = obligor.run(bond | {"risks": True})
    assert "91.3045" in repr(result) and "±" in repr(result.risks)
    assert result._repr_html_().startswith("<table>") and "91.3045" in result._repr_html_()
    assert json.loads(json.dumps(result.to_dict()))["risks"]["delta"] == result["risks"]["delta"]
    assert pickle.loads(pickle.dumps(result)) == result
    assert pickle.loads(pickle.dumps(result.risks)).gamma == dict(result.risks)["gamma"]
    assert "risks" in result and "yield_" in dir(result)
    with pytest.raises(AttributeError, match="only delta"):
        _ = result.risks.detla


@pytest.mark.parametrize("spot", [-1, math.nan, math.inf, "fifty", 10**400, [1], {1}, 1j, None])
def test_bad_input_names_its_field(bond, spot):
    bond["equity"]["spot"] = spot
    with pytest.raises(ValueError, match="spot") as caught:
        obligor.run(bond)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, obligor.InputError) and str(copy) == str(caught.value)
    assert copy.field == "equity.spot"


def test_what_is_no_case_is_refused(bond, tmp_path):
    endless = dict(bond)
    endless["curves"] = endless
    for case in (None, 3, [bond], {}, {1: 2}, endless, tmp_path / "missing.toml"):
        with pytest.raises(obligor.InputError):
            obligor.run(case)


def test_a_doubtful_input_warns_at_the_caller(bond):
    bond["bond"]["coupon_rate"] = 0.45
    with pytest.warns(obligor.ObligorWarning, match="coupon_rate") as caught:
        result = obligor.run(bond)
    assert [str(own.message) for own in caught] == result.warnings
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "name", ["capped-call-sale", "two-bond-portfolio", "different-rates", "hedge-along-a-history"]
)
@pytest.mark.filterwarnings("ignore::obligor.ObligorWarning")
def test_every_model_runs(examples, name):
    result = obligor.run(obligor.load(examples / f"{name}.toml") | {"tolerance": 0.1})
    assert math.isfinite(result.value) and 0 <= result.error_estimate < 1
    assert "value" in repr(result) and "value" in result._repr_html_()


def test_the_schemas_describe_cases_and_results():
    assert "variance_loading" in json.dumps(obligor.schema())
    assert "credit_dv01" in json.dumps(obligor.schema("results"))
    with pytest.raises(obligor.InputError, match="cases or results"):
        obligor.schema("books")
