import pickle

import obligor
import pandas as pd
import polars as pl
import pytest


@pytest.fixture
def firm(flat):
    return flat | {"cds": {"payments_per_year": 4, "recovery": 0.4}}


def par_spread(case, maturity):
    terms = {key: own for key, own in case.items() if key != "bond"}
    return obligor.run(terms | {"cds": case["cds"] | {"maturity": maturity}}).value


@pytest.mark.parametrize("library", [pd, pl])
def test_a_fitted_case_gives_its_quotes_back(firm, library):
    quotes = library.DataFrame({"Tenor": ["1Y", "5Y"], "Spread (bp)": [60, 120]})
    fit = obligor.calibrate(firm, quotes)
    assert fit.converged and isinstance(fit.quotes, library.DataFrame)
    assert [par_spread(fit.case, own) for own in (1, 5)] == pytest.approx([0.006, 0.012], abs=1e-7)
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert "120" in repr(fit) and "<table>" in fit._repr_html_()
    assert list(fit.plot().axes[0].lines[1].get_ydata()) == pytest.approx([60, 120])


def test_each_row_takes_the_curve_of_its_issuer(firm):
    quotes = pd.DataFrame({"Issuer": ["A", "B"], "1Y (bp)": [50, 300], "5Y (bp)": [80, 400]})
    fits = obligor.calibrate_all(firm, quotes)
    table = obligor.run_book(fits, {"issuer": ["B", "A"], "bond.maturity": [5, 5]})
    assert list(table["value"]) == [obligor.run(fits[name].case).value for name in "BA"]
    assert obligor.calibrate(firm, quotes, select={"Issuer": "B"}).case == fits["B"].case
    with pytest.raises(obligor.InputError, match="calibrate_all"):
        obligor.calibrate(firm, quotes)


def test_a_name_that_cannot_be_fitted_is_left_out(firm):
    quotes = {"Issuer": ["A", "B"], "1Y (bp)": [50, 900], "5Y (bp)": [80, 10]}
    with pytest.warns(obligor.ObligorWarning, match="left out"):
        assert list(obligor.calibrate_all(firm, quotes)) == ["A"]
    with pytest.raises(obligor.InputError):
        obligor.calibrate(firm, quotes, select={"Issuer": "B"})


def test_a_bad_request_names_its_argument(firm):
    with pytest.raises(obligor.InputError) as caught:
        obligor.calibrate(firm, {"maturity": [5], "Spread (bp)": [100]}, fit="best")
    assert caught.value.field == "fit"


def test_a_fitted_case_gives_its_options_back(firm):
    spot = firm["equity"]["spot"]
    options = pl.DataFrame({"Moneyness (%)": [80, 100], "6M (%)": [36, 30], "2Y (%)": [33, 29]})
    quotes = pl.DataFrame({"Tenor": ["1Y", "5Y"], "Spread (bp)": [160, 220]})
    hold = "intensity.variance_loading"
    fit = obligor.calibrate(firm, quotes, options=options, hold=hold)
    assert fit.converged and fit.case["equity"]["elasticity"] < 0
    assert list(fit.options["matched"]) == [False, True, False, True]
    assert fit.rms_volatility_residual < 0.02 and "volatility points" in repr(fit)
    put = {"kind": "put", "strike": spot, "maturity": 2}
    result = obligor.run(fit.case | {"bond": None, "option": put})
    assert result.implied_volatility == pytest.approx(0.29, abs=1e-5)
    assert list(fit.plot().axes[1].lines[1].get_ydata()) == pytest.approx([36, 30])
    assert obligor.calibrate(firm, quotes).rms_volatility_residual is None


def test_options_alone_fit_each_name(firm):
    options = {"Issuer": ["A", "B"], "Spot": [10, 70], "Expiry": [1, 1], "IV": [0.4, 0.25]}
    fits = obligor.calibrate_all(firm, options=options)
    assert [own.case["equity"]["spot"] for own in fits.values()] == [10, 70]
    assert fits["B"].plot().axes[0].get_xlabel() == "maturity (years)"
