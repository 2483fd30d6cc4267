"""Public: release 0.1 documents these imports. New code takes `Algorithm` and `Search` from `tep_runner`."""

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.search.budget import SearchOver
from tep_runner.search.search import Search

__all__ = ["Algorithm", "Search", "SearchOver"]
