"""Satellite time series and gauge files in their makers' layouts, of made-up motion."""

import json
import zipfile
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import h5py
import numpy as np
import pyproj
import yaml
from osgeo import gdal
from small_scene import RD, X, Y, lines

START = datetime(2021, 1, 4, tzinfo=timezone.utc)
LOOKS = {"ascending": (-0.61, -0.11, 0.785), "descending": (0.6, -0.11, 0.792)}


def to(crs, east, north):
    return pyproj.Transformer.from_crs(RD, crs, always_xy=True).transform(X + np.asarray(east), Y + np.asarray(north))


def egms(path, east, north, times, millimetres, look, name="L2b"):
    """`millimetres` is [point, date]."""
    header = "pid,latitude,longitude,easting,northing,los_east,los_north,los_up,mean_velocity,"
    places = np.column_stack([*to(4326, east, north)[::-1], *to(3035, east, north)])
    rows = [
        f"{name}{n:07x},{a:.7f},{b:.7f},{c:.2f},{d:.2f},{look[0]},{look[1]},{look[2]},0.0,"
        + ",".join(f"{v:.1f}" for v in own)
        for n, ((a, b, c, d), own) in enumerate(zip(places, millimetres, strict=True))
    ]
    text = "\n".join([header + ",".join(f"{time:%Y%m%d}" for time in times), *rows, ""])
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{path.stem}.csv", text)
    else:
        path.write_text(text)
    return path


@dataclass(frozen=True)
class History:
    """A dike that runs north-east, with regional sinking, seasons, air, sheds and wrong cycles."""

    seed: int = 0
    length: int = 4000
    years: float = 4
    events: tuple = ()  # chainage, reach, and a function of years and water level that gives mm up and to the right
    bare: tuple = (0, 0)  # chainage without points

    def water(self, years):
        chance, steps = np.random.default_rng(self.seed), np.arange(0, self.years + 0.1, 0.03)
        return np.interp(years, steps, 3 + np.cos(2 * np.pi * steps) + chance.gamma(1.5, 0.6, len(steps)))

    def write(self, folder, **keys):
        folder.mkdir(parents=True, exist_ok=True)
        chance, series = np.random.default_rng(self.seed + 1000), []
        lines(folder / "dike.geojson", [({"name": "Dike"}, [(0, 0), (0.6 * self.length, 0.8 * self.length)])])
        for shift, (line, look) in enumerate(LOOKS.items()):
            days = np.arange(3 * shift, 365.25 * self.years, 12)
            days, count = days[chance.random(len(days)) > 0.1], self.length // 8
            years, chainage = days / 365.25, chance.uniform(0, self.length, count)
            chainage = chainage[(chainage < self.bare[0]) | (chainage > self.bare[1])]
            offset, level, one = (
                chance.normal(0, 14, len(chainage)),
                self.water(years + 0.5 / 365.25),
                np.ones((len(chainage), 1)),
            )
            rate = -3 + np.sin(chainage / 1500 + self.seed) + chance.normal(0, 0.6, len(chainage))
            up = np.outer(rate, years) + chance.normal(2, 0.7, one.shape) * np.sin(2 * np.pi * years) + 0.3 * level
            right = np.zeros_like(up)
            for at, reach, motion in self.events:
                share, (vertical, across) = np.exp(-(((chainage - at) / reach) ** 4))[:, None], motion(years, level)
                up, right = up + share * vertical, right + share * across
            seen = (
                up * look[2]
                + right * (0.8 * look[0] - 0.6 * look[1])
                + chance.normal(0, 3, up.shape)
                + chance.normal(0, 3, one.shape)
            )
            for length in 700, 2500, 9000:  # the air, whose strength grows with its length
                seen += chance.normal(0, (length / 700) ** (1 / 3), len(days)) * np.sin(
                    2 * np.pi * chainage[:, None] / length + chance.uniform(0, 7, len(days))
                )
            seen += (chance.random(one.shape) < 0.03) * chance.normal(0, 10, one.shape) * years
            seen += (
                (chance.random(one.shape) < 0.03)
                * chance.choice([-27.7, 27.7], one.shape)
                * (years > chance.uniform(0, self.years, one.shape))
            )
            east, north = np.array([0.6 * chainage + 0.8 * offset, 0.8 * chainage - 0.6 * offset]) + chance.normal(
                0, 4, (2, len(chainage))
            )
            path = egms(
                folder / f"EGMS_L2b_0{88 + shift}_0282_IW2_VV.zip",
                east,
                north,
                [START + timedelta(day) for day in days],
                seen,
                look,
            )
            series.append({"line": line, "file": path.name})
        quarters = np.arange(0, 365.25 * self.years + 5, 0.25)
        rows = (
            f"{START + timedelta(day):%Y-%m-%d %H:%M},{level:.2f}"
            for day, level in zip(quarters, self.water(quarters / 365.25), strict=True)
        )
        (folder / "gauge.csv").write_text("\n".join(["time,level (m)", *rows]))
        content = {
            "crs": RD,
            "dikes": "dike.geojson",
            "water_side": "left",
            "series": series,
            "water_levels": "gauge.csv",
        }
        (folder / "campaign.yaml").write_text(yaml.safe_dump(content | keys))
        return folder / "campaign.yaml"


# Below, six points on a dike along x come 5 mm nearer at each date. Each writer gives its entry under `series`.
EAST, NORTH = 100 + 20.0 * np.arange(6), np.zeros(6)
TIMES = [START + timedelta(12 * n) for n in range(4)]
NEARER = 5.0 * np.arange(4) + np.array([0.3, -0.2, 1.6, 0, -5.8, 2])[:, None]  # no series starts at 0


def _table(path, header, rows, separator=","):
    path.write_text("\n".join(separator.join(map(str, row)) for row in [header, *rows]))
    return path


def egms_l2(folder):
    return {"file": egms(folder / "EGMS_L2b_088.csv", EAST, NORTH, TIMES, NEARER, LOOKS["ascending"])}


def egms_l3(folder):
    header = ["pid", "easting", "northing", "mean_velocity", *(f"{time:%Y%m%d}" for time in TIMES)]
    rows = [
        [f"0e{n}", *place, 0, *own] for n, (*place, own) in enumerate(zip(*to(3035, EAST, NORTH), NEARER, strict=True))
    ]
    return {"file": _table(folder / "EGMS_L3_E40N32_100km_U_2020_2025_1.csv", header, rows)}


def delft(folder):
    header = [
        "",
        "pnt_id",
        "pnt_lon",
        "pnt_lat",
        *(f"{kind}_{time:%Y%m%d}" for kind in ("a", "d", "h2ph") for time in TIMES),
    ]
    rows = [
        [n, f"L{n}", *place, 1, 2, 3, 4, *own / 1000, 4, 3, 2, 1]
        for n, (*place, own) in enumerate(zip(*to(4326, EAST, NORTH), NEARER, strict=True))
    ]
    return {"file": _table(folder / "delft.csv", header, rows), "unit": "m", "sign": "toward"}


def office(folder):
    header = ["ID", "X", "Y", *(f"{time:%d-%m-%Y} (mm)" for time in TIMES[::-1])]
    rows = [
        [n, X + east, Y, *(f"{-each:.1f}".replace(".", ",") for each in own[::-1])]
        for n, (east, own) in enumerate(zip(EAST, NEARER, strict=True))
    ]
    return {"file": _table(folder / "office.csv", header, rows, ";"), "sign": "away"}


def stamps(folder):
    days = [time.toordinal() + 365 for time in TIMES]
    rows = [
        [5.4, 52.1, "NaN", *days],
        *([*place, 0, *own] for *place, own in zip(*to(4326, EAST, NORTH), NEARER, strict=True)),
    ]
    return {
        "file": _table(folder / "stamps.csv", [f"export_res_ {n + 1}" for n in range(7)], rows),
        "unit": "mm",
        "sign": "toward",
    }


def sarscape(folder):
    features = [
        {"type": "Feature", "properties": {f"D_{time:%Y%m%d}": value for time, value in zip(TIMES, own, strict=True)}}
        | {"geometry": {"type": "Point", "coordinates": place}}
        for *place, own in zip(*to(4326, EAST, NORTH), NEARER, strict=True)
    ]
    (folder / "s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    gdal.VectorTranslate(str(folder / "sarscape.shp"), str(folder / "s.geojson"), dstSRS="EPSG:32631")
    return {"file": folder / "sarscape.shp", "unit": "mm", "sign": "toward"}


def opera(folder):
    (folder / "opera").mkdir()
    for first, second in (0, 1), (0, 2), (2, 3):  # the reference date moves on
        name = f"OPERA_L3_DISP-S1_IW_F11116_VV_{TIMES[first]:%Y%m%d}T140000Z_{TIMES[second]:%Y%m%d}T140001Z_v1.0.nc"
        with h5py.File(folder / "opera" / name, "w") as file:
            file["x"], file["y"], file["spatial_ref"] = X + EAST, Y - 20.0 * np.arange(2), 0
            file["spatial_ref"].attrs["crs_wkt"] = pyproj.CRS(RD).to_wkt()
            file["displacement"], file["recommended_mask"] = (
                np.full((2, 6), 0.005 * (second - first)),
                [[1] * 6, [0] * 6],
            )
    return {"file": folder / "opera"}


SERIES = egms_l2, egms_l3, delft, office, stamps, sarscape, opera

# Each has a level of 2.5 m at 11:00 UTC on 1 July 2026, and a value after it that must be left out.
GAUGES = {
    "waterinfo": (
        "MEETPUNT_IDENTIFICATIE;GROOTHEID_ CODE;EENHEID_CODE;HOEDANIGHEID_CODE;WAARNEMINGDATUM;"
        "WAARNEMINGTIJD (MET/CET);NUMERIEKEWAARDE;KWALITEITSOORDEEL_CODE\r"
        "Tiel;WATHTE;cm;NAP;01-07-2026;12:00:00;250;Normale waarde\r"
        "Tiel;WATHTBRKD;cm;NAP;01-07-2026;12:00:00;111;Normale waarde\r"
        "Tiel;WATHTE;cm;NAP;01-07-2026;12:10:00;999999999;Normale waarde\r"
        "Tiel;WATHTE;cm;NAP;01-07-2026;12:20:00;0;Hiaat waarde",
        {},
    ),
    "waterinfo chart": (
        "Datum;Tijd;Locatie;Meting;Verwachting;Eenheid;\n"
        "1-7-2026;13:00:00;Tiel;250;;cm;\n1-7-2026;13:10:00;Tiel;;260;cm;",
        {},
    ),
    "fews xml": (
        '<?xml version="1.0"?><TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>1.0</timeZone><series><header>'
        "<locationId>A</locationId><parameterId>H</parameterId><missVal>-99</missVal><units>mNAP</units></header>"
        '<event date="2026-07-01" time="12:00:00" value="2.5" flag="0"/>'
        '<event date="2026-07-01" time="13:00:00" value="9" flag="6"/>'
        '<event date="2026-07-01" time="14:00:00" value="-99" flag="0"/></series></TimeSeries>',
        {},
    ),
    "usgs rdb": (
        "# remark\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00060\t9_00065\t9_00065_cd\n5s\t15s\t20d\t6s\t14n\t14n\t10s\n"
        "USGS\t0149\t2026-07-01 07:00\tEDT\t900\t5.0\tP\nUSGS\t0149\t2026-07-01 07:15\tEDT\t900\tIce\tP",
        {"zero": 0.976},
    ),
    "pegelonline json": (
        '{"shortname": "W", "unit": "cm", "gaugeZero": {"value": 1.5}, "measurements": '
        '[{"timestamp": "2026-07-01T13:00:00+02:00", "value": 100}, '
        '{"timestamp": "2026-07-01T13:15:00+02:00", "value": null}]}',
        {},
    ),
    "pegelonline csv": (
        '"01.07.2026";"WSA";"RHEIN";"EMMERICH";"2790020";"W_O";"cm";"PNP";"1,5"\n"12:00";"100"\n"24:00";"XXX,XXX"',
        {},
    ),
    "table": (
        "Datum;Tijd;Waterstand (cm NAP)\n01-07-2026;13:00;250\n13-07-2026;13:00;-9999",
        {"time_zone": "Europe/Amsterdam"},
    ),
    "table with offsets": ("time,level_ft\n2026-07-01T06:00-05:00,8.2021\n2026-07-01T07:00-05:00,", {}),
}
