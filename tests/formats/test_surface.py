import numpy as np
import pytest
from osgeo import gdal

from dikesar.engine.core import geodesy
from dikesar.engine.formats.raster import Raster
from dikesar.engine.formats.surface import Surface


@pytest.mark.parametrize("hole", [np.nan, -9999, 3.4e38])
def test_terrain_with_oblong_cells_and_holes_in_another_crs(tmp_path, hole):
    row, column = np.indices((200, 3000))
    heights = 0.01 * (column + 0.5) * 0.5 + 0.02 * (row + 0.5)
    heights[50:54, 100:108] = heights[100:160, 200:300] = hole
    dataset = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "t.tif"), 3000, 200, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((600000, 0.5, 0, 5750000, 0, -1))
    dataset.SetProjection("EPSG:32631")
    dataset.GetRasterBand(1).WriteArray(heights)
    del dataset
    east, south = np.array([[10.2, 20.7], [1400, 30], [52, 52], [125, 130], [102, 130], [-3, 10]]).T
    x, y = geodesy.reproject("EPSG:32631", "EPSG:28992", 600000 + east, 5750000 - south)
    got, plane = Surface(Raster.open(tmp_path / "t.tif")).heights("EPSG:28992", x, y), 0.01 * east + 0.02 * south
    assert got[:2] == pytest.approx(plane[:2], abs=1e-4)
    assert got[2] == pytest.approx(plane[2], abs=0.02)
    assert np.isnan(got[3:]).all()
