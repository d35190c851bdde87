"""Equilibria at fixed parameters: from a rough guess, or with no guess at all."""

from bifur.search.multistart import find_equilibria
from bifur.search.newton import converge

__all__ = ["converge", "find_equilibria"]
