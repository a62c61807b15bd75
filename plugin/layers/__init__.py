"""A result folder as grouped, styled layers."""

from .catalogue import Results, read_results
from .tree import close_results, show_results

__all__ = ["Results", "close_results", "read_results", "show_results"]
