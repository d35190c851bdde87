"""The former home of `export`."""

from bifur.exporting import export

__all__ = ["export"]
