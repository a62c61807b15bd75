"""Reading result folders, and comparing them with a campaign's truth."""

import csv

import numpy as np
import yaml
from osgeo import gdal, ogr

WATER, SLOPE = 1, 3


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def table(out, name):
    source = ogr.Open(str(out / "results.gpkg"))
    return [feature.items() for feature in source.GetLayerByName(name)]


def bands(path, like=None):
    """A raster's bands by description; at the pixels of the raster `like` if that is given."""
    source = values = gdal.Open(str(path))
    if like:
        other = gdal.Open(str(like))
        values = gdal.GetDriverByName("MEM").Create(
            "", other.RasterXSize, other.RasterYSize, source.RasterCount, gdal.GDT_Float32
        )
        values.SetGeoTransform(other.GetGeoTransform())
        values.SetProjection(other.GetProjection())
        gdal.Warp(values, source, dstNodata=np.nan, warpOptions=["INIT_DEST=NO_DATA", "UNIFIED_SRC_NODATA=NO"])
    numbers = range(1, source.RasterCount + 1)
    return {source.GetRasterBand(n).GetDescription(): values.GetRasterBand(n).ReadAsArray() for n in numbers}


def last(path, like=None):
    return list(bands(path, like).values())[-1]


def score(campaign_folder, result, truth, sigma=None):
    """Errors (mm) and coverage of the last band of the raster `result`, against that of `truth`."""
    like = campaign_folder / "truth" / "cover.tif"
    cover, got, true = last(like), last(result, like), last(campaign_folder / "truth" / truth, like)
    dike = cover >= SLOPE
    moving = dike & (np.abs(true) >= np.nanmax(np.abs(true)) / 2)
    return {
        "dike": rms((got - true)[dike]),
        "moving": rms((got - true)[moving]),
        "coverage": min(np.isfinite(got[dike]).mean(), np.isfinite(got[moving]).mean()),
        "water": np.isfinite(got[cover == WATER]).mean() if (cover == WATER).any() else 0,
        "over_sigma": rms(((got - true) / last(sigma, like))[dike]) if sigma else None,
    }


def score_line(campaign_folder, out, line):
    truth = f"displacement-{line}.tif"
    assert list(bands(out / line / "displacement.tif")) == list(bands(campaign_folder / "truth" / truth))
    return score(campaign_folder, out / line / "displacement.tif", truth, out / line / "sigma.tif")


def reflector_errors(campaign_folder, out):
    """In mm, for every run but each line's first."""
    got = {(row["id"], row["run"]): row["los_mm"] for row in table(out, "reflector_series")}
    rows = list(csv.DictReader((campaign_folder / "truth" / "reflectors.csv").read_text().splitlines()))
    first = {row["line"]: row["run"] for row in reversed(rows)}
    return np.array(
        [got[row["id"], row["run"]] - float(row["los_mm"]) for row in rows if row["run"] != first[row["line"]]]
    )


def edited(campaign, folder, **changes):
    """A campaign file in `folder` like `campaign`, with keys changed, or removed by None."""
    content = yaml.safe_load(campaign.read_text())

    def absolute(entry):
        return {
            k: str(campaign.parent / v) if isinstance(v, str) and (campaign.parent / v).is_file() else v
            for k, v in entry.items()
        }

    content = absolute(content) | {
        key: [absolute(entry) for entry in content[key]] for key in {"runs", "pairs"} & set(content)
    }
    content |= {key: change(content[key]) if callable(change) else change for key, change in changes.items()}
    (folder / "edited.yaml").write_text(
        yaml.safe_dump({key: value for key, value in content.items() if value is not None})
    )
    return folder / "edited.yaml"
