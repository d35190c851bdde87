"""The engine's side: pass each seed to the worker, and make a branch of what comes back."""

import math
import os
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from importlib import metadata, util

from bifur.engines.pycont.messages import RawSample, Refusal, TraceRequest
from bifur.engines.pycont.process import Worker, WorkerError
from bifur.engines.pycont.records import assembled
from bifur.engines.pycont.units import Units
from bifur.files.values import as_number
from bifur.result import CannotTraceError, End, Kind, PointType, Ration, Seed, Trace
from bifur.result.orbit import winding
from bifur.scenario import Scenario
from bifur.support.errors import InputError, MissingComponentError, located

_SECONDS = 300.0  # for one direction of one branch; ordinary ones take a few


class PyContEngine:
    """The worker starts with the first seed, and again after any seed that has ended it."""

    def __init__(self, scenario: Scenario) -> None:
        if util.find_spec("PyDSTool") is None:
            raise MissingComponentError(
                "the pycont engine needs PyDSTool. Install it with `pip install PyDSTool==0.91.0`."
            )
        self.scenario, self._seconds = scenario, _time_limit()
        self._worker: Worker | None = None
        self._allowed = math.inf

    @property
    def versions(self) -> Mapping[str, str]:
        return {name: metadata.version(name) for name in ("PyDSTool", "numpy", "scipy")}

    def trace(self, seed: Seed, ration: Ration | None = None) -> Trace:
        """Of the ration only the time counts: PyCont's work cannot be counted from outside."""
        self._allowed = ration.seconds if ration else math.inf
        if seed.kind.in_two_parameters:
            raise CannotTraceError(
                "the pycont engine follows one parameter only. Use the native engine."
            )
        if seed.origin is not None and seed.origin.type is PointType.BPC:
            raise CannotTraceError("PyCont cannot switch at a branch point of cycles.")
        if seed.orbit and winding(seed.orbit).any():
            raise CannotTraceError("PyCont cannot follow a rotation. Use the native engine.")
        units = Units(self.scenario, seed)
        samples, last_end = self._one_way(units.request)
        if last_end is End.CLOSED:
            first_end = End.CLOSED
        elif seed.kind is Kind.CYCLE and seed.origin is not None:
            first_end = End.DOUBLING if units.request.doubled else End.HOPF
        else:
            behind, first_end = self._one_way(replace(units.request, sign=-1), optional=True)
            samples = behind[:0:-1] + samples
        if len(samples) < 2 and (last_end.is_early or first_end.is_early):
            reason = last_end if last_end.is_early else first_end
            raise CannotTraceError(f"PyCont cannot leave the start: {reason.description}.")
        ends = (first_end, last_end)
        return assembled(self.scenario, units.restored(samples, ends), ends)

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()

    def _one_way(
        self, request: TraceRequest, *, optional: bool = False
    ) -> tuple[list[RawSample], End]:
        """What PyCont has traced is kept, however it ends. Nothing at all is a CannotTraceError."""
        if self._worker is None or not self._worker.alive:
            self._worker = Worker()
        samples: list[RawSample] = []
        began = time.monotonic()
        try:
            with closing(
                self._worker.answers(request, min(self._seconds, self._allowed))
            ) as messages:
                for message in messages:
                    if isinstance(message, Refusal):
                        raise WorkerError(message.reason)
                    if isinstance(message, End):
                        return samples, message
                    samples.append(message)
        except WorkerError as error:
            if len(samples) < 2 and not optional:
                raise CannotTraceError(str(error)) from None
        is_late = time.monotonic() - began >= self._allowed
        return samples, End.TIME_LIMIT if is_late else End.ENGINE_FAILURE


def _time_limit() -> float:
    with located("BIFUR_PYCONT_SECONDS"):
        seconds = as_number(os.environ.get("BIFUR_PYCONT_SECONDS", _SECONDS))
        if seconds <= 0:
            raise InputError(f"expected a time above zero, not {seconds:g}.")
    return seconds
