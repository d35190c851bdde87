"""Engines: each traces one branch from one seed, and knows nothing of the other branches."""

from collections.abc import Mapping
from typing import Protocol

from bifur.result import Ration, Seed, Trace


class Engine(Protocol):
    """Made for one scenario. Branches stay in its ranges and its model's bounds."""

    @property
    def versions(self) -> Mapping[str, str]:
        """The packages that the numbers depend on."""

    def trace(self, seed: Seed, ration: Ration | None = None) -> Trace: ...

    def close(self) -> None: ...
