"""Heights, chainage and sources, as a water board's own files have them."""

import subprocess
import zipfile

import numpy as np
import pyproj
import pytest
import yaml
from matplotlib.font_manager import fontManager, get_font
from osgeo import gdal, ogr, osr
from products import geotiff
from small_scene import BOWL, RD, X, Y, alerts_of, campaign, lines, radians

from dikesar.engine.cli import main
from dikesar.engine.core.errors import InputError
from dikesar.engine.core.units import metres_in
from dikesar.engine.dikes.reaches import cut_reaches
from dikesar.engine.formats.reflector_tables import read_levelling, read_reflectors
from dikesar.engine.formats.table import read_table
from dikesar.engine.inputs.campaign import Campaign
from dikesar.engine.inputs.dike_lines import read_dikes, read_transects
from dikesar.engine.pipeline.check.inputs import check_inputs
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.results.folder import open_results

from scoring import table

US_FOOT = 1200 / 3937
UNNAMED = (
    "+proj=sterea +lat_0=52.1561605555556 +lon_0=5.38763888888889 +k=0.9999079 +x_0=155000 +y_0=463000 +ellps=bessel"
)
THIRDS = (0, 150), (150, 400), (400, 600)


def dikes(path, **keys):
    notes = []
    return read_dikes(Campaign(dikes=path, **keys), RD, 1.0, notes), " ".join(notes)


def chainage_at(found, east):
    dike = min(found, key=lambda dike: abs(dike.locate(np.array([[X + east, Y]]))[1][0]))
    return dike.locate(np.array([[X + east, Y]]))[0][0]


def terrain(path, per_metre=1, crs=RD, unit="", west=-20, width=640):
    """A crest of 6.1 m on fields of 1.5 m."""
    heights = np.clip(6.1 - (np.abs(np.arange(-119.5, 120)) - 3) / 3, 1.5, 6.1)[:, None] * np.ones(width)
    return geotiff(path, heights * per_metre, (X + west, 1, 0, Y + 120, 0, -1), crs, unit).name


@pytest.mark.parametrize(
    ("text", "metres"),
    {
        "in mm": 1e-3,
        "mmNAP": 1e-3,
        "US ft": US_FOOT,
        "NAVD88 ft": 0.3048,
        "cm t.o.v. NAP": 0.01,
        "m+NAP": 1,
        "NAP": None,
        "in NAP": None,
        "US survey foot": US_FOOT,
        "in": 0.0254,
    }.items(),
)
def test_units_of_height(text, metres):
    assert metres_in(text) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("per_metre", "crs", "unit", "keys"),
    [
        (1 / US_FOOT, "EPSG:28992+6360", "", {}),
        (1 / 0.3048, RD, "ft", {}),
        (100, RD, "", {"terrain_unit": "cm"}),
        (1 / US_FOOT, RD, "", {"crs": "EPSG:28992+6360"}),
        (1, UNNAMED, "", {}),
    ],
)
def test_a_crest_of_6_1_m_is_understood_in_any_unit(tmp_path, capsys, per_metre, crs, unit, keys):
    path = campaign(tmp_path, terrain=terrain(tmp_path / "t.tif", per_metre, crs, unit), water_side="left", **keys)
    assert main(["check", str(path)]) == 0
    said = "".join(capsys.readouterr())
    assert "Dike: 600 m long, from chainage 0 to 600 m, rising toward the east. The chainage is measured along" in said
    assert "Water on the left (north" in said
    assert "Crest 6.10 m." in said and ("does not name its datum" in said) == (crs == UNNAMED)


def test_a_crest_in_feet_is_too_low_and_can_be_reported_in_feet(tmp_path):
    from dikesar.engine.report.document import _crest_row
    from dikesar.engine.report.texts import Words

    name = terrain(tmp_path / "t.tif", 1 / US_FOOT, "EPSG:28992+6360")
    alerts_of(campaign(tmp_path, terrain=name, required_height=7, report_unit="ft"))
    results = open_results(tmp_path / "out")
    crest = results.tables["crest"]
    assert {row["status"] for row in crest} == {"too low"} and crest[0]["height_m"] == pytest.approx(6.1, abs=0.01)
    assert results.about["height_datum"] == "NAVD88"
    assert _crest_row(crest[:5], Words.of(results.about))[3].startswith("−2.95 ± 0.33 ft")


def test_terrain_that_process_could_not_use_is_refused_by_check(tmp_path):
    for keys, cause in ({"west": 60000}, "no heights along the dike"), ({"unit": "furlong"}, "not a known unit"):
        with pytest.raises(InputError, match=cause):
            check_inputs(campaign(tmp_path, terrain=terrain(tmp_path / "t.tif", **keys)))


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
def test_tiles_in_a_folder_or_an_archive_are_one_terrain(tmp_path, name):
    (tmp_path / "tiles/a").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        for tile, west, height in ("a/1.TIF", -20, 100), ("2.tif", 300, 200):
            terrain(tmp_path / "tiles" / tile, height, unit="cm", west=west, width=320)
            archive.write(tmp_path / "tiles" / tile, tile)
    site = check_inputs(campaign(tmp_path, terrain=name)).site
    assert site.heights(X + np.array([100, 500]), np.full(2, Y)) == pytest.approx([6.1, 12.2])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,x,y,hoogte (in mm),role", "155000,463000,1802,reference"),
        ("id,x,y,z (US ft),role", f"155000,463000,{1.802 / US_FOOT},reference"),
        ("id,x,y,hoogte_cm,rol", "155000,463000,180.2,Referentie"),
        ("id,Latitude,Longitude,elevation,role", "52.15517223,5.38720351,1.802,Reference"),
    ],
)
def test_reflector_tables(tmp_path, header, row):
    (tmp_path / "r.csv").write_text(f"{header}\nA,{row}")
    (found,) = read_reflectors(tmp_path / "r.csv", RD)
    assert (found.x, found.y) == pytest.approx((X, Y), abs=0.3)
    assert (found.z, found.role) == (pytest.approx(1.802), "reference")


def test_tables_that_are_refused_for_their_real_cause(tmp_path):
    wide = ",".join(f"c{n}" for n in range(1001))
    for text, cause in (
        ("id,x,y,z (el),role\nA,1,2,3,monitor", "'el' is not a known unit"),
        (f"id,x,y,z,role,{wide}\nA,1,2,3,monitor,{wide}", "over 1,000 columns"),
    ):
        (tmp_path / "r.csv").write_text(text)
        with pytest.raises(InputError, match=cause):
            read_reflectors(tmp_path / "r.csv", RD)


def test_levelling_with_a_column_per_date_and_heights_that_are_none(tmp_path):
    (path := tmp_path / "l.csv").write_text("id;14-03-2026 (mm);01-04-2026 (mm);remark\nA;1802;1799;x\nB;-9999;1500;")
    levelling = read_levelling(path, notes := [])
    assert [(f"{day:%m-%d}", z) for day, z in levelling["A"]] == [
        ("03-14", pytest.approx(1.802)),
        ("04-01", pytest.approx(1.799)),
    ]
    assert len(levelling["B"]) == 1 and "1 heights" in notes[0]
    path.write_text("id,date,height\nA,2026-03-14,1.8\n,2026-04-01,1.7")
    with pytest.raises(InputError, match="line 3: the id is empty"):
        read_levelling(path)
    assert read_table(path, ("id",)).headings["date"] == "date"


@pytest.mark.parametrize("fields", [("m_start", "m_eind"), ("M_VAN",), ("km_van", "km_tot")])
def test_a_line_drawn_against_its_chainage_keeps_its_water_where_it_is(tmp_path, fields):
    scale = 1000 if "km_van" in fields else 1
    pieces = [
        (dict(zip(fields, [(9000 + a) / scale, (9000 + b) / scale], strict=False)), [600 - b, 600 - a])
        for a, b in THIRDS
    ]
    (dike,), notes = dikes(lines(tmp_path / "d.json", pieces), water_side="left")
    assert (dike.start, dike.end, chainage_at([dike], 205)) == pytest.approx((9000, 9600, 9395))
    assert dike.water_side == "right" and ("in kilometres" in notes) == (scale > 1)


def test_a_jump_is_kept_and_said(tmp_path):
    pieces = [({"name": "D", "m_start": start}, ends) for start, ends in zip([0, 150, 1400], THIRDS, strict=True)]
    found, notes = dikes(lines(tmp_path / "d.json", pieces))
    assert [chainage_at(found, east) for east in (205, 450)] == pytest.approx([205, 1450])
    assert "the chainage of D jumps from 400 to 1400 m. It goes on as D (2)." in notes


def test_m_values_with_a_stretch_and_a_jump_survive_processing(tmp_path):
    source = ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "m.gpkg"))
    layer = source.CreateLayer("m", osr.SpatialReference(pyproj.CRS(RD).to_wkt()), ogr.wkbLineStringM)
    feature, vertices = ogr.Feature(layer.GetLayerDefn()), [(0, 2000), (100, 2100), (400, 2430), (400, 100), (600, 300)]
    feature.SetGeometry(
        ogr.CreateGeometryFromWkt(f"LINESTRING M ({','.join(f'{X + x} {Y} {m}' for x, m in vertices)})")
    )
    layer.CreateFeature(feature)
    del source
    (alert,), _ = alerts_of(campaign(tmp_path, dikes="m.gpkg"))
    assert alert["chainage"] == pytest.approx(2100 + 105 * 1.1, abs=6)
    results = open_results(tmp_path / "out")
    assert [results.dike("m").end, results.dike("m (2)").start] == pytest.approx([2430, 100])
    assert results.dike("m").place(2265, 0.0) == pytest.approx([X + 250, Y])


def test_reaches_of_a_stretched_dike_have_its_chainage(tmp_path):
    pieces = [({"m_van": 1030 * n, "m_tot": 1030 * (n + 1)}, [1000 * n, 1000 * (n + 1)]) for n in range(9)]
    (dike,), _ = dikes(lines(tmp_path / "d.json", pieces))
    parts = [part.dike for reach in cut_reaches([dike]) for part in reach.parts]
    assert len(parts) > 1 and all(part.chainages == pytest.approx(1.03 * (part.vertices[:, 0] - X)) for part in parts)


def test_a_ring_begins_where_its_owner_begins_it(tmp_path):
    corners = [(100, 0), (100, 100), (0, 100), (0, 0), (100, 0)]
    pieces = [
        ({"m_van": start, "m_tot": start + 100}, corners[n : n + 2]) for n, start in enumerate([200, 100, 0, 300])
    ]
    (ring,), _ = dikes(lines(tmp_path / "d.json", pieces))
    assert ring.is_ring and (ring.start, ring.end, chainage_at([ring], 30)) == pytest.approx((0, 400, 370))


def test_posts_give_chainage_to_a_line_that_has_none(tmp_path):
    (posts := tmp_path / "p.csv").write_text(
        "post,x,y,km\n" + "".join(f"{n},{X + 650 - 100 * n},{Y + 4},{12 + n / 10}\n" for n in range(1, 7))
    )
    (dike,), _ = dikes(lines(tmp_path / "d.json", [({}, [0, 600])]), posts=posts)
    assert (dike.start, chainage_at([dike], 205), dike.label(12445)) == (
        pytest.approx(12050),
        pytest.approx(12445),
        "4+045",
    )


def test_pieces_on_top_of_others_count_once(tmp_path):
    pieces = [({}, ends) for ends in (*THIRDS, *((b, a) for a, b in THIRDS), (200, 230))]
    (dike,), notes = dikes(lines(tmp_path / "d.json", pieces))
    assert dike.length == pytest.approx(600) and "4 pieces lie on top of others" in notes


def test_pieces_that_partly_overlap_are_said_to_be_two_dikes(tmp_path):
    found, notes = dikes(lines(tmp_path / "d.geojson", [({"name": "D"}, ends) for ends in ((0, 400), (200, 600))]))
    assert [dike.name for dike in found] == ["D", "D (2)"] and "do not all meet end to end" in notes


def test_a_name_per_section_is_noticed_and_a_field_mends_it(tmp_path):
    path = lines(tmp_path / "d.json", [({"naam": f"vak {a}", "Traject": "16-3"}, (a, b)) for a, b in THIRDS])
    assert "set dike_field to a field that names it: traject." in dikes(path)[1]
    (dike,), notes = dikes(path, dike_field="Traject")
    assert (dike.name, dike.end, notes) == ("16-3", pytest.approx(600), "")


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("A200 A201 A202 A203 B000 B001", ["A202+005", "A203+070", "B000+050"]),
        ("A200 A201 A202 A203 B001 B000", ["A202+005", "B001+030", "B000+050"]),
        ("97 98 99 100 0 1", ["99+005", "100+070", "0+050"]),
    ],
)
def test_two_series_of_posts(tmp_path, names, labels):
    (posts := tmp_path / "p.csv").write_text(
        "post,x,y\n" + "".join(f"{name},{X + 100 * n},{Y}\n" for n, name in enumerate(names.split()))
    )
    (dike,), _ = dikes(lines(tmp_path / "d.json", [({}, [0, 600])]), posts=posts)
    assert [dike.label(at) for at in (205, 370, 450)] == labels
    assert list(map(dike.chainage_of, labels)) == pytest.approx([205, 370, 450])


def test_geodatabases_archives_with_folders_and_chosen_layers(tmp_path):
    given = str(lines(tmp_path / "d.json", [({"name": "D"}, [0, 600])]))
    gdal.VectorTranslate(str(tmp_path / "d.gdb"), given, format="OpenFileGDB")
    gdal.VectorTranslate(str(tmp_path / "line.shp"), given)
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive, zipfile.ZipFile(tmp_path / "gdb.zip", "w") as other:
        for path in tmp_path.glob("line.*"):
            archive.write(path, f"delivery/2026/{path.name}")
            archive.writestr(f"__MACOSX/delivery/2026/._{path.name}", "junk")
        for path in (tmp_path / "d.gdb").iterdir():
            other.write(path, f"d.gdb/{path.name}")
    for name in "d.gdb", "d.zip", "gdb.zip":
        assert dikes(tmp_path / name)[0][0].length == pytest.approx(600, abs=0.01)
    gdal.VectorTranslate(str(tmp_path / "all.gpkg"), given, layerName="crest")
    gdal.VectorTranslate(
        str(tmp_path / "all.gpkg"),
        str(lines(tmp_path / "t.json", [({}, [0, 50])])),
        layerName="toe",
        accessMode="update",
    )
    with pytest.raises(InputError, match=r"\(crest, toe\). Name the right one under dike_layer"):
        dikes(tmp_path / "all.gpkg")
    assert dikes(tmp_path / "all.gpkg", dike_layer="Toe")[0][0].length == pytest.approx(50)


def test_transects_in_parts_are_joined_and_named_by_their_ids(tmp_path):
    parts = [({"id": 30}, ends) for ends in ((200, 300), (0, 100), (200, 100))] + [({"id": 10}, [(0, 9), (300, 9)])]
    found = read_transects(lines(tmp_path / "roads.json", parts), RD, 1.0, [])
    assert [(each.name, round(each.length)) for each in found] == [("30", 300), ("10", 300)]


def test_thousands_of_pieces_are_one_dike(tmp_path):
    order = np.random.default_rng(0).permutation(30_000)
    (dike,), notes = dikes(lines(tmp_path / "d.json", [({}, [n / 5, (n + 1) / 5]) for n in order]))
    assert (dike.length, notes) == (pytest.approx(6000), "")


def test_too_many_features_are_refused_before_they_are_read(tmp_path):
    (tmp_path / "d.json").write_text('{"features": [' + '{"type": "Feature"},' * 200_001)
    with pytest.raises(InputError, match="over 200,000 features"):
        dikes(tmp_path / "d.json")


def test_a_name_in_chinese_is_shown_or_said_once(tmp_path, recwarn):
    _, notes = alerts_of(campaign(tmp_path, dike=[({"name": "荆江大堤"}, [0, 600])]), until=Stage.REPORT)
    fonts = (each for each in fontManager.ttflist if not each.name.startswith("Last Resort"))
    has_font = any(get_font(each.fname).get_char_index(ord("堤")) for each in fonts)
    assert notes.count("No font") == (not has_font)
    assert not [each for each in recwarn if "Glyph" in str(each.message)]
    assert table(tmp_path / "out", "dikes")[0]["dike"] == "荆江大堤"


def scrambled(source, target, seed):
    """Shuffled, with some features reversed and some doubled, in another CRS. M values go with their vertices."""
    chance = np.random.default_rng(seed)
    crs = ["EPSG:4258", "EPSG:32631", "EPSG:3035"][seed % 3]
    given, made = ogr.Open(str(source)), ogr.GetDriverByName("GPKG").CreateDataSource(str(target))
    features, to = list(given.GetLayer()), pyproj.Transformer.from_crs(RD, crs, always_xy=True)
    layer = made.CreateLayer("dike", osr.SpatialReference(pyproj.CRS(crs).to_wkt()), given.GetLayer().GetGeomType())
    layer.CreateFields(given.GetLayer().schema)
    made.StartTransaction()
    for number in chance.permutation([*range(len(features)), *chance.choice(len(features), len(features) // 3)]):
        (feature := ogr.Feature(layer.GetLayerDefn())).SetFrom(features[number])
        old, new = features[number].GetGeometryRef(), ogr.Geometry(ogr.wkbLineString)
        for n in range(old.GetPointCount())[:: chance.choice([1, -1])]:
            place = to.transform(old.GetX(n), old.GetY(n))
            new.AddPointM(*place, old.GetM(n)) if old.IsMeasured() else new.AddPoint_2D(*place)
        feature.SetGeometry(new)
        layer.CreateFeature(feature)
    made.CommitTransaction()
    return target


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
def test_dike_38_1_has_one_chainage_and_one_set_of_posts_however_it_is_delivered(data, tmp_path, seed):
    paths = [data / "dike-38-1" / name for name in ("sections.geojson", "pieces.shp")]
    source = ogr.Open(str(paths[1]))
    stated = {
        each["DpLabel"]: (each.GetGeometryRef().GetPoint_2D(0), each.GetGeometryRef().GetM(0))
        for each in source.GetLayer()
    }
    points, chainage = map(np.array, zip(*stated.values(), strict=True))
    (posts := tmp_path / "posts.csv").write_text(
        "post,x,y\n" + "".join(f"{name},{x},{y}\n" for name, ((x, y), _) in stated.items())
    )
    if seed is not None:
        paths = [scrambled(path, tmp_path / f"{path.stem}.gpkg", seed) for path in paths]
    for path, keys in (paths[0], {"posts": posts}), (paths[1], {"posts": posts}), (paths[1], {"post_field": "DpLabel"}):
        (dike,), _ = dikes(path, **keys)
        assert dike.locate(points)[0] == pytest.approx(chainage, abs=1)
        assert dict(dike.posts) == pytest.approx(dict(zip(stated, chainage, strict=True)), abs=1)
        assert [dike.label(at + 20)[:-1] for _, at in dike.posts] == [f"{name}+02" for name, _ in dike.posts]
    (sections,), _ = dikes(paths[0])
    assert [sections.label(at) for at in (359, 27893)] == ["RW002+019", "RW279V+057"]  # as its own fields have them


@pytest.mark.parametrize(
    ("fields", "keys", "start"),
    [
        ({"m_start": 9000, "m_eind": 11400}, {}, 9000),
        ({"km_van": 12, "km_tot": 14}, {}, 12000),
        ({"km_van": 12.3}, {}, 12300),
        ({"km_van": 7}, {"start_chainage": 12300}, 12300),
        ({"km_van": "DP12"}, {}, 0),
    ],
)
def test_one_clipped_piece_keeps_the_unit_that_its_field_names(tmp_path, fields, keys, start):
    lines(tmp_path / "d.geojson", [(fields, [(0, 0), (740, 0)])])
    assert chainage_at(dikes(tmp_path / "d.geojson", **keys)[0], 100) == pytest.approx(start + 100)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"phases": {(0, 1): radians(BOWL), (1, 2): np.nan * BOWL}}, "1-2.tif lies outside .* or is empty there"),
        ({"coherence": 0 * BOWL}, "coherence.tif is no coherence"),
    ],
)
def test_check_refuses_a_pair_without_values(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        check_inputs(campaign(tmp_path, **files))


def test_check_accepts_a_pair_with_values_only_at_one_end(tmp_path):
    phase = radians(BOWL)
    phase[:, 10:] = np.nan
    assert check_inputs(campaign(tmp_path, {(0, 1): phase})).recordings.pairs


def test_a_campaign_is_written_for_the_chosen_layer_field_and_language(tmp_path):
    pair = yaml.safe_load(campaign(tmp_path).read_text())["pairs"][0]
    for name in "dikes", "roads":
        source = lines(tmp_path / f"{name}.json", [({"code": f"{name} 7", "name": "wrong"}, [0, 600])])
        mode = "update" if name == "roads" else None
        gdal.VectorTranslate(str(tmp_path / "both.gpkg"), str(source), layerName=name, accessMode=mode)
    given = {key: tmp_path / pair[key] for key in ("unwrapped", "coherence")} | {"dikes": tmp_path / "both.gpkg"}
    given |= {"first": "2026-01-01", "second": "2026-02-01", "wavelength": 0.056, "out": tmp_path / "made"}
    given |= {"dike-layer": "dikes", "dike-field": "code", "language": "nl"}
    assert main(["campaign", "pair", *(f"--{key}={value}" for key, value in given.items())]) == 0
    alerts_of(tmp_path / "made/campaign.yaml", until=Stage.REPORT)
    report = subprocess.run(["pdftotext", tmp_path / "made/out/report.pdf", "-"], capture_output=True, text=True).stdout
    assert report.split()[:5] == ["Rapport", "dijkvervorming", "Meetcampagne", "dikes", "7"]
