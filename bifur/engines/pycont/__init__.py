"""PyDSTool's PyCont as an engine. It runs in a worker process, which alone imports PyDSTool."""

from bifur.engines.pycont.engine import PyContEngine

__all__ = ["PyContEngine"]
