"""Phase unwrapping in two dimensions, by minimum-cost flow."""

from .unwrapper import Unwrapped, unwrap

__all__ = ["Unwrapped", "unwrap"]
