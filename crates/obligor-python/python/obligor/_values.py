"""Dates, arrays and other values, in the plain types that a case holds."""

import datetime
import decimal
import numbers
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """The value one step nearer to JSON, or the same object if there is no such step."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value.astype("datetime64[D]"))
    if isinstance(value, np.floating):
        # Its shortest digits are the number that was meant, which a wider type would not show.
        return float(str(value))
    if isinstance(value, np.ndarray):
        return list(value) if value.ndim else value[()]
    if isinstance(value, np.timedelta64):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, decimal.Decimal | numbers.Real):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    # A series or an index, of any library.
    return value.to_list() if hasattr(value, "to_list") else value
