"""A result folder as grouped, styled layers."""

from .catalogue import Results, digest, read_results
from .surveys import follow_time, span_controller
from .tree import results_shown, show_marks, show_results, shown_folders

__all__ = [
    "Results",
    "digest",
    "follow_time",
    "read_results",
    "results_shown",
    "show_marks",
    "show_results",
    "shown_folders",
    "span_controller",
]
