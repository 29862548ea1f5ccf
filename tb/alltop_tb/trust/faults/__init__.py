"""The chosen faults that `make mutate` plants."""

from . import correlation, frame, iteration, link, search
from .fault import Fault

__all__ = ["FAULTS", "Fault"]

FAULTS = [fault for part in (correlation, iteration, search, frame, link) for fault in part.FAULTS]
