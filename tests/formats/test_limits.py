"""Past a limit the refusal is quick and small, and no file makes us run code, use the network or write beside it."""

import json
import os
import select
import socket
import zipfile
from contextlib import suppress

import pytest
from mangling import capped
from osgeo import gdal

from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.gdal_errors import raising
from dikesar.engine.formats.raster import Raster
from dikesar.engine.formats.shapes import read_shapes
from dikesar.engine.formats.table import MOST_ROWS, read_table
from dikesar.engine.formats.text import LARGEST_TEXT
from dikesar.engine.inputs.schema import read_tree

SOURCE = "<SrcDataSource>ADDRESS</SrcDataSource>"
LINE = {"type": "LineString", "coordinates": [[5.1, 52.1], [5.2, 52.1]]}


def refused(read, path, words):
    with capped(seconds=5, memory=100 << 20), pytest.raises(InputError, match=words):
        read(path)


def xy(path):
    return read_table(path, ("x", "y"))


def chained(form):
    return "k0: &k0 {a: 1}\n" + "\n".join(form.format(n=n + 1, all=", ".join([f"*k{n}"] * 9)) for n in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 1_000_001, "limit for such a file is 1 MB"),
        ("[" * 100_000, "nested more than 20"),
        (chained("k{n}: &k{n} [{all}]"), "more than 100,000 values"),
        (chained("k{n}: &k{n} {{<<: [{all}]}}"), "more than 100,000 values"),
        ("a: &a [*a]", "nested more than 20"),
        ("a: !!python/object/apply:os.getcwd []", "not allowed"),
        ('a: "\\0"', "no character"),
    ],
    ids=["size", "depth", "aliases", "merges", "loop", "code", "escape"],
)
def test_yaml(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    refused(read_tree, tmp_path / "c.yaml", words)


def test_yaml_well_within_the_limits_is_plain_text(tmp_path):
    (tmp_path / "c.yaml").write_text("runs:\n- &a {id: 010, line: no, use: }\n" + "- {<<: *a, id: 1e3}\n" * 2000)
    first, *_, last = read_tree(tmp_path / "c.yaml")["runs"]
    assert (first, last) == ({"id": "010", "line": "no", "use": None}, {"id": "1e3", "line": "no", "use": None})


def test_tables(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n" + "1,2\n" * MOST_ROWS)
    refused(xy, tmp_path / "t.csv", "more than 5,000,000 lines")
    os.truncate(tmp_path / "t.csv", LARGEST_TEXT + 1)
    refused(xy, tmp_path / "t.csv", "limit for such a file is 500 MB")
    (tmp_path / "t.csv").unlink()


def test_a_workbook_that_claims_to_be_huge(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as book:
        book.writestr("xl/sharedStrings.xml", "")
        book.infolist()[0].file_size = 2_000_000_000
    refused(xy, tmp_path / "t.xlsx", "unpacks to over")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
@pytest.mark.parametrize("read", [xy, read_tree, Raster.open, lambda path: read_shapes(path, True)])
def test_a_pipe_is_not_waited_for(tmp_path, read):
    os.mkfifo(tmp_path / "pipe")
    refused(read, tmp_path / "pipe", "pipe")


@pytest.fixture
def server(monkeypatch):
    """The address of a listener of our own on this computer, and a function that says whether it was called."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield (
            f"http://127.0.0.1:{listener.getsockname()[1]}/a.tif",
            lambda: bool(select.select([listener], [], [], 0)[0]),
        )


def vrt(source, band="", inside=""):
    return (
        f'<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand dataType="Float32" band="1" {band}>{inside}'
        f'<SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def tiff(path, value=7):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 4, 4, 1, gdal.GDT_Float32)
    dataset.GetRasterBand(1).Fill(value)


def test_gdal_itself_would_call_the_address_in_a_vrt(tmp_path, server):
    address, called = server
    (tmp_path / "t.vrt").write_text(vrt(address))
    with suppress(RuntimeError), raising():
        gdal.Open(str(tmp_path / "t.vrt")).ReadRaster()
    assert called()


@pytest.mark.parametrize(
    "text",
    [
        vrt("{}"),
        vrt("/vsicurl/{}"),
        vrt("/vsicurl_streaming/{}"),
        vrt("inner.vrt"),
        '<GDAL_WMS><Service name="TMS"><ServerUrl>{}</ServerUrl></Service></GDAL_WMS>',
    ],
    ids=["address", "vsicurl", "streaming", "nested", "service"],
)
def test_a_raster_cannot_reach_the_network(tmp_path, server, text):
    address, called = server
    (tmp_path / "inner.vrt").write_text(vrt(f"/vsicurl/{address}"))
    (tmp_path / "t.tif").write_text(text.format(address))
    with pytest.raises(InputError, match=r"no file on this computer|does not use the network"):
        Raster.open(tmp_path / "t.tif").read()
    assert not called()


@pytest.mark.parametrize("prefix", ["", "/vsicurl/", "/vsicurl_streaming/"])
def test_nor_can_the_mask_beside_it(tmp_path, server, prefix):
    address, called = server
    tiff(tmp_path / "t.tif")
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand'
    (tmp_path / "t.tif.msk").write_text(vrt(prefix + address).replace("<VRTRasterBand", flags))
    with pytest.raises(InputError):
        Raster.open(tmp_path / "t.tif").read()
    assert not called()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.geojson", "ADDRESS"),
        ("d.geojson", json.dumps(LINE | {"crs": {"type": "link", "properties": {"href": "ADDRESS"}}})),
        (
            "d.vrt",
            f"<OGRVRTDataSource><OGRVRTLayer name='a'>{SOURCE}</OGRVRTLayer></OGRVRTDataSource>",
        ),
        ("d.xml", "<OGRWFSDataSource><URL>ADDRESS</URL></OGRWFSDataSource>"),
    ],
    ids=["address", "crs", "vrt", "service"],
)
def test_a_layer_cannot_reach_the_network(tmp_path, server, name, text):
    address, called = server
    (tmp_path / name).write_text(text.replace("ADDRESS", address))
    with pytest.raises(InputError, match=name):
        read_shapes(tmp_path / name, lines=True)
    assert not called()


def test_a_vrt_of_local_files_is_read_but_its_code_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_VRT_ENABLE_PYTHON", "YES")
    tiff(tmp_path / "tile.tif")
    (tmp_path / "t.vrt").write_text(vrt("tile.tif"))
    assert (Raster.open(tmp_path / "t.vrt").read() == 7).all()
    code = (
        "<PixelFunctionType>f</PixelFunctionType><PixelFunctionLanguage>Python</PixelFunctionLanguage>"
        "<PixelFunctionCode>def f(*a, **k): pass</PixelFunctionCode>"
    )
    (tmp_path / "t.vrt").write_text(vrt("tile.tif", 'subClass="VRTDerivedRasterBand"', code))
    refused(Raster.open, tmp_path / "t.vrt", "holds code")


@pytest.mark.parametrize("suffix", [".gml", ".gpkg", ".shp", ".kml"])
def test_reading_a_layer_leaves_nothing_beside_it(tmp_path, suffix):
    gdal.VectorTranslate(str(tmp_path / f"d{suffix}"), json.dumps(LINE))
    (tmp_path / "d.xsd").unlink(missing_ok=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    (shape,), _ = read_shapes(tmp_path / f"d{suffix}", lines=True)
    assert shape.vertices[:, :2].tolist() == LINE["coordinates"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
