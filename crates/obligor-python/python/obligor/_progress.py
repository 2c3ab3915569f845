"""A progress bar that appears only once work has gone on for a while."""

import sys
import time
from typing import Any

# Quick work finishes before the bar would appear.
DELAY_SECONDS = 0.5


def _is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """Shows the stages of one solve when called, or else counts rows."""

    __slots__ = ("_bar", "_started", "_total", "_wanted")

    def __init__(self, wanted: bool | None, total: int | None = None) -> None:
        self._wanted = wanted
        self._total = total
        self._started = time.monotonic()
        self._bar: Any = None

    def _appears(self, **style: Any) -> bool:
        if self._bar is None and time.monotonic() - self._started > DELAY_SECONDS:
            if self._wanted or (self._wanted is None and _is_watched()):
                # It is imported late, since most work is over before then. The text bar needs no
                # widgets in a notebook.
                from tqdm import tqdm

                self._bar = tqdm(leave=False, **style)
        return self._bar is not None

    def __call__(self, stage: str, fraction: float) -> None:
        if self._appears(total=1.0, bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}"):
            self._bar.n = fraction
            self._bar.set_description_str(stage)

    def count(self, rows: int) -> None:
        """Says how many rows are done."""
        if self._appears(total=self._total, initial=rows, unit=" rows"):
            self._bar.update(rows - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
