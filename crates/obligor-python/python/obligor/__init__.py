"""Pricing, hedging and investing under default risk. Every solve estimates its own error.

A case is a dict, or the path of a case file. `obligor.types` describes its keys.
"""

from obligor import types
from obligor._books import iter_book, run_book, sweep
from obligor._cases import load, run, save, schema
from obligor._errors import InputError, ObligorWarning, SolverError
from obligor._fits import Fit, calibrate, calibrate_all
from obligor._native import __version__
from obligor._results import Fields, Result, Row

__all__ = [
    "Fields",
    "Fit",
    "InputError",
    "ObligorWarning",
    "Result",
    "Row",
    "SolverError",
    "__version__",
    "calibrate",
    "calibrate_all",
    "iter_book",
    "load",
    "run",
    "run_book",
    "save",
    "schema",
    "sweep",
    "types",
]
