"""Point layers with a time series in their fields, as the InSAR Explorer plugin for QGIS opens them."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from .vector import Layer


def explorer_layer(
    name: str, points: Layer, rows: Sequence[Mapping[str, Any]], times: Sequence[datetime], millimetres: np.ndarray
) -> Layer:
    """Some `rows` of `points` with their series [epoch, point]. Fields know only days: a day's last run counts."""
    days = {f"D{time:%Y%m%d}": epoch for epoch, time in enumerate(times)}
    series = (dict(zip(days, point.tolist(), strict=True)) for point in millimetres[list(days.values())].T)
    fields = {**points.fields, **dict.fromkeys(days, float)}
    return Layer(name, points.description, "point", fields, ({**a, **b} for a, b in zip(rows, series, strict=True)))
