import math
import os
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def examples(root):
    return root / "examples"


@pytest.fixture
def bond():
    """Carr and Linetsky's (2006) firm, whose bond has a closed form: 91.304530948."""
    return {
        "model": "jdcev-bond",
        "rate": {"initial": 0.05, "mean_reversion": 0.1, "long_run": 0.05, "volatility": 0},
        "equity": {"spot": 50, "elasticity": -1, "volatility_scale": 10},
        "intensity": {"base": 0.02, "variance_loading": 1},
        "bond": {
            "face": 100,
            "coupon_rate": 0.06,
            "coupons_per_year": 2,
            "maturity": 5,
            "recovery": 0.4,
        },
    }


@pytest.fixture
def slow(bond):
    """A case that would take minutes."""
    return bond | {"method": {"kind": "monte-carlo", "paths": 50_000_000}, "effort": 100}


@pytest.fixture
def flat(bond):
    """A firm whose hazard is 2% whatever its share does."""
    return bond | {
        "equity": {"spot": 50, "elasticity": -0.1, "volatility_scale": 0.1},
        "intensity": {"base": 0.02, "variance_loading": 0},
    }


@pytest.fixture
def flat_value():
    """The price of that firm's bond."""

    def value(coupon, maturity):
        discount = math.exp(-0.07 * maturity)
        annuity = sum(math.exp(-0.035 * (k + 1)) for k in range(2 * maturity)) / 2
        return 100 * (coupon * annuity + discount + 0.4 * 0.02 / 0.07 * (1 - discount))

    return value
