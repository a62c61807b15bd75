"""How these files were made, with MintPy 1.6.4's own writer: four cells in a row come 5 mm nearer at each date."""

from pathlib import Path

import numpy as np
from mintpy.utils import writefile

HERE = Path(__file__).parent
GRID = {"X_FIRST": 155090.0, "Y_FIRST": 463010.0, "X_STEP": 20.0, "Y_STEP": -20.0, "EPSG": 28992, "X_UNIT": "meters"}
GRID |= {"Y_UNIT": "meters", "LENGTH": 2, "WIDTH": 4, "CENTER_LINE_UTC": 21480.0}

motion = np.float32(0.005) * np.arange(4, dtype="f4")[:, None, None] * np.array([[1] * 4, [0] * 4], "f4")
dates = np.array(["20210104", "20210116", "20210128", "20210209"], "S8")
series = {"timeseries": motion, "date": dates, "bperp": np.zeros(4, "f4")}
writefile.write(
    series, str(HERE / "timeseries.h5"), GRID | {"FILE_TYPE": "timeseries", "UNIT": "m", "REF_DATE": "20210104"}
)
geometry = {"incidenceAngle": np.full((2, 4), 39, "f4"), "azimuthAngle": np.full((2, 4), -102, "f4")}
geometry["waterMask"] = np.array([[True, True, False, True]] * 2)
writefile.write(geometry, str(HERE / "geometryGeo.h5"), GRID | {"FILE_TYPE": "geometry"})
