"""Estimates of deaths caused by wars, famines and epidemics.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from crisismort.analysis import Analysis
from crisismort.crises import bundled_crises, load
from crisismort.inputs.problems import InputError

__all__ = ["Analysis", "InputError", "bundled_crises", "load"]
