"""The keys of cases and of their results."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Results: TypeAlias = Mapping[str, Any]
