"""The chosen faults that `make mutate` plants."""

from . import correlation, frame, iteration, link, multipath, search, sourced
from .fault import Fault

__all__ = ["FAULTS", "Fault"]

_PARTS = (correlation, iteration, search, frame, link, sourced, multipath)
FAULTS = [fault for part in _PARTS for fault in part.FAULTS]
