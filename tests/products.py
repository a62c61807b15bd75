"""Other people's radar files, of a made-up field with a dike, from each format's facts and plain geometry.

Shares nothing with the engine. The radar flies a straight line north, and lengths are east, north and up from a point.
"""

import functools
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import h5py
import numpy as np
import pyproj
import yaml
from osgeo import gdal
from scipy.io import savemat

from dikesar.engine.core import geodesy  # noqa: F401  (shows pyproj its database)

C, FREQUENCY, BANDWIDTH, SPEED = 299792458.0, 5.3e9, 80e6, 100.0
WAVELENGTH = C / FREQUENCY
CRS, LONGITUDE, LATITUDE, TERRAIN, GEOID = "EPSG:32610", -121.7, 38.1, 12.0, -32.0
GROUND_RANGE, ALTITUDE, DOPPLER_BAND = 2400.0, 1800.0, 80.0
LINE_TIME, RANGE_SPACING, FIRST_NORTH, ROWS, NEAR, COLUMNS = 0.01, 1.5, -130.0, 260, 2890.0, 150
BEAMWIDTH = 1.2  # degrees, of the raw echoes
REFLECTORS = {"moved": (0.0, 3.0), "a": (-45.0, -50.0), "b": (45.0, -45.0), "c": (-44.0, 48.0), "d": (46.0, 52.0)}

_to_ecef = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
_to_map = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True)
_ORIGIN = np.array(_to_ecef.transform(LONGITUDE, LATITUDE, TERRAIN + GEOID))
_lon, _lat = np.radians([LONGITUDE, LATITUDE])
_EAST = np.array([-np.sin(_lon), np.cos(_lon), 0])
_UP = np.array([np.cos(_lat) * np.cos(_lon), np.cos(_lat) * np.sin(_lon), np.sin(_lat)])
AXES = np.array([_EAST, np.cross(_UP, _EAST), _UP])


def ecef(east, north, up=0.0):
    return _ORIGIN + np.stack(np.broadcast_arrays(east, north, up), axis=-1) @ AXES


def geodetic(position):
    return _to_ecef.transform(*np.moveaxis(position, -1, 0), direction="INVERSE")


def on_map(east, north):
    return _to_map.transform(*geodetic(ecef(east, north))[:2])


def off_map(x, y):
    """East and north of map points on the ground."""
    place = _to_ecef.transform(*_to_map.transform(x, y, direction="INVERSE"), np.full(np.shape(x), TERRAIN + GEOID))
    return np.moveaxis((np.stack(place, axis=-1) - _ORIGIN) @ AXES[:2].T, -1, 0)


def motion(east, north):
    """The share of the motion that the ground has: all of it on a stretch of the dike, which runs north."""
    return np.clip((24 - np.abs(east)) / 8, 0, 1) * np.clip((40 - np.abs(north)) / 12, 0, 1)


@dataclass(frozen=True)
class Pass:
    day: float = 0
    moved: float = 0.0  # metres toward the radar
    side: str = "left"
    baseline: tuple[float, float] = (0.0, 0.0)  # east and up
    orbit_error: tuple[float, float, float] = (0.0, 0.0, 0.0)  # what the file says, less the truth
    doppler: float = 0.0
    clutter: bool = True
    near: float = NEAR
    gone: str = ""  # a reflector

    @property
    def start(self):
        """When the radar is abeam of the first row."""
        return datetime(2026, 3, 2, 10, 7, 3, tzinfo=timezone.utc) + timedelta(days=self.day)

    @property
    def place(self):
        return GROUND_RANGE * (1 if self.side == "left" else -1) + self.baseline[0], ALTITUDE + self.baseline[1]

    def stated(self, seconds):
        error = self.orbit_error
        return ecef(self.place[0] + error[0], FIRST_NORTH + SPEED * seconds + error[1], self.place[1] + error[2])

    def scatterers(self):
        """East, north, closest range and amplitude. The field is the same each day but for a tenth of its power."""
        field, today = np.random.default_rng(1), np.random.default_rng(100 + round(1440 * self.day))
        east, north = field.uniform(-85, 85, (2, 14000 * self.clutter))
        amplitude = sum(
            share * (each.normal(size=(len(east), 2)) @ [1, 1j]) for share, each in ((0.67, field), (0.22, today))
        )
        east, north = np.hstack([[east, north], np.transpose(list(REFLECTORS.values()))])
        slant = np.hypot(east - self.place[0], self.place[1]) - self.moved * motion(east, north)
        return east, north, slant, np.append(amplitude, [100 * (name != self.gone) for name in REFLECTORS])

    @functools.cache  # noqa: B019  (many tests fly the same few passes)
    def image(self):
        """In zero-Doppler geometry, with the phase of range."""
        _, north, slant, amplitude = self.scatterers()
        late = np.arange(ROWS)[:, None] * LINE_TIME - (north - FIRST_NORTH) / SPEED
        farther = NEAR + RANGE_SPACING * np.arange(COLUMNS) - slant[:, None]
        along = np.sinc(DOPPLER_BAND * late) * np.exp(2j * np.pi * self.doppler * late)
        squinted = np.sqrt(1 - (self.doppler * WAVELENGTH / (2 * SPEED)) ** 2) - 1
        phase = 4 * np.pi / WAVELENGTH * (squinted * farther - slant[:, None])
        across = amplitude[:, None] * np.sinc(2 * BANDWIDTH / C * farther) * np.exp(1j * phase)
        return along.astype("c8") @ across.astype("c8")

    def doppler_at(self, slant):
        """Of a skewed image. From an aircraft it changes fast with range."""
        return self.doppler * (1 + (slant - 3000) / 1000)

    def skewed_image(self):
        """A target lies in the row and the column at which the beam's centre passed it."""
        _, north, closest, amplitude = self.scatterers()
        doppler = self.doppler_at(closest)
        sine = doppler * WAVELENGTH / (2 * SPEED)
        slant = closest / np.sqrt(1 - sine**2)
        late = np.arange(ROWS)[:, None] * LINE_TIME - (north - slant * sine - FIRST_NORTH) / SPEED
        along = np.sinc(DOPPLER_BAND * late) * np.exp(2j * np.pi * doppler * late)
        across = np.sinc(2 * BANDWIDTH / C * (NEAR + RANGE_SPACING * np.arange(COLUMNS) - slant[:, None]))
        return (along * amplitude * np.exp(-4j * np.pi * slant / WAVELENGTH)).astype("c8") @ across.astype("c8")

    def delays(self, seconds):
        """For each pulse, the delay and amplitude of the scatterers in the beam."""
        _, north, slant, amplitude = self.scatterers()
        for time in seconds:
            ahead = north - FIRST_NORTH - SPEED * time
            lit = np.abs(ahead) < np.radians(BEAMWIDTH) * slant
            pattern = 0.5 ** (4 * (ahead[lit] / slant[lit] / np.radians(BEAMWIDTH)) ** 2)
            distance = np.hypot(slant[lit], ahead[lit])
            yield 2 * distance / C, -2 * SPEED * ahead[lit] / distance / C, amplitude[lit] * pattern


def _binned(place, values, size):
    place = np.rint(place).astype(int)
    return np.bincount(place, values.real, size) + 1j * np.bincount(place, values.imag, size)


def _nisar_times(group, name, flown, seconds):
    epoch = flown.start - timedelta(days=2, seconds=0.25)
    group[name] = 172800.25 + seconds
    group[name].attrs["units"] = np.bytes_(f"seconds since {epoch:%Y-%m-%dT%H:%M:%S.%f}")


def _nisar(path, flown, name, orbit):
    file = h5py.File(path, "w")
    file["science/LSAR/identification/lookDirection"] = np.bytes_(flown.side.title())
    product, seconds = file.create_group(f"science/LSAR/{name}"), np.arange(-14, 22, 7.0)
    _nisar_times(product, f"{orbit}/time", flown, seconds)
    product[f"{orbit}/position"], product[f"{orbit}/velocity"] = flown.stated(seconds), [SPEED * AXES[1]] * len(seconds)
    return file, product


def rslc(folder, flown, image=None):
    file, product = _nisar(path := folder / f"day{flown.day}.h5", flown, "RSLC", "metadata/orbit")
    with file:
        band, tables = product.create_group("swaths/frequencyA"), "metadata/processingInformation/parameters"
        band["VV"] = image = flown.image() if image is None else image
        band["slantRange"] = flown.near + RANGE_SPACING * np.arange(image.shape[1])
        band["processedCenterFrequency"], band["processedRangeBandwidth"] = FREQUENCY, BANDWIDTH
        band["processedAzimuthBandwidth"] = DOPPLER_BAND
        _nisar_times(product, "swaths/zeroDopplerTime", flown, np.arange(len(image)) * LINE_TIME)
        _nisar_times(product, f"{tables}/zeroDopplerTime", flown, np.array([-1.0, 5]))
        product[f"{tables}/slantRange"] = [2000.0, 3000, 4000]
        product[f"{tables}/frequencyA/dopplerCentroid"] = np.full((2, 3), flown.doppler)
    return {"slc": path.name}, {}


def l0b(folder, flown, slope=-1, pulses=430):
    """A falling chirp, quantised through a table, whose phase steps as when the receive window moves."""
    seconds, rate, duration, size, fine = np.arange(pulses) * 0.006, C / (2 * RANGE_SPACING), 0.6e-6, 256, 16
    since = np.arange(size * fine) / (rate * fine)
    chirp = np.fft.fft(
        np.exp(1j * np.pi * slope * BANDWIDTH / duration * (since - duration / 2) ** 2) * (since < duration)
    )
    echoes = []
    for delay, _, amplitude in flown.delays(seconds):
        hits = _binned(
            (delay - 2 * NEAR / C) * rate * fine, amplitude * np.exp(-2j * np.pi * FREQUENCY * delay), size * fine
        )
        echoes.append(np.fft.ifft(np.fft.fft(hits) * chirp)[::fine])
    turns = np.exp(2j * (np.arange(pulses) // 37 + flown.day)).astype("c8")
    echoes = np.array(echoes) / turns[:, None]
    levels = np.roll(np.sinh(np.linspace(-8, 8, 4096)), 1000).astype("f4")
    codes = (np.rint((np.arcsinh(echoes.view(float)) + 8) / 16 * 4095) + 1000) % 4096
    file, product = _nisar(path := folder / f"day{flown.day}.h5", flown, "RRSD", "lowRateTelemetry/orbit")
    with file:
        sent = product.create_group("swaths/frequencyA/txH")
        sent["rxH/HH"], sent["rxH/BFPQLUT"] = codes.astype("<u2").view([("r", "<u2"), ("i", "<u2")]), levels
        sent["centerFrequency"], sent["chirpSlope"], sent["chirpDuration"] = (
            FREQUENCY,
            slope * BANDWIDTH / duration,
            duration,
        )
        sent["rxH/basebandPhaseCorrection"] = turns
        sent["slantRange"] = NEAR + RANGE_SPACING * np.arange(size)
        _nisar_times(sent, "UTCtime", flown, seconds)
    return {"echoes": path.name}, {"azimuth_beamwidth": BEAMWIDTH}


def _gps(flown):
    return divmod((flown.start - datetime(1980, 1, 6, tzinfo=timezone.utc)).total_seconds() + 18, 604800)


def _trajectory(folder, flown):
    """Of a point 2 m below the antennas."""
    logged = np.arange(-1, 4, 0.05)
    longitude, latitude, height = geodetic(flown.stated(logged))
    rows = np.column_stack([_gps(flown)[1] + logged, latitude, longitude, height - 2, np.zeros((len(logged), 3))])
    header = "time,latitude,longitude,height,roll,pitch,heading"
    np.savetxt(path := folder / f"day{flown.day}.csv", rows, "%.12f", ",", header=header, comments="")
    return path.name


def echo_file(folder, flown, pulses=430):
    """Compressed pulses as int16, written as another program would from the manual."""
    seconds, size, fine, (week, start) = np.arange(pulses) * 0.006, 160, 16, _gps(flown)
    rate = C / (2 * RANGE_SPACING)
    band, echoes = np.abs(np.fft.fftfreq(size * fine, 1 / (rate * fine))) < BANDWIDTH / 2, []
    for delay, _, amplitude in flown.delays(seconds):
        phasors = amplitude * np.exp(-2j * np.pi * FREQUENCY * delay)
        hits = _binned((delay - 2 * NEAR / C) * rate * fine, phasors, size * fine)
        echoes.append(np.fft.ifft(np.fft.fft(hits) * band)[::fine])
    with h5py.File(path := folder / f"day{flown.day}.h5", "w") as file:
        file.attrs.update(format="dikesar-echoes", version=1, waveform="compressed", look_side=flown.side)
        file.attrs.update(center_frequency=FREQUENCY, bandwidth=BANDWIDTH, sample_rate=rate, pulse_duration=1e-6)
        file.attrs.update(first_sample_delay=2 * NEAR / C, azimuth_beamwidth=BEAMWIDTH, gps_week=int(week))
        file["echoes"] = np.rint(400 * np.array(echoes)[None, ..., None].view(float)).astype("i2")
        file["time"], file["transmit_lever_arm"], file["receive_lever_arms"] = start + seconds, [0, 0, -2], [[0, 0, -2]]
    return {"echoes": path.name, "trajectory": _trajectory(folder, flown)}, {}


def gotcha(path, moved=0.0, pulses=24, compressed=False):
    """One target at x 3, y -2, seen over a degree of a circle."""
    angle, frequency = np.radians(np.linspace(0, 1, pulses)), np.linspace(9.3e9, 9.9e9, 64)
    antenna = 7200 * np.array([np.cos(angle), np.sin(angle), np.ones(pulses)])
    centre = np.linalg.norm(antenna, axis=0)
    farther = np.linalg.norm(antenna.T - [3, -2, 0], axis=1) - moved - centre
    history = np.exp(-4j * np.pi * np.outer(frequency, farther) / C).astype("c8")
    data = dict(zip("xyz", antenna, strict=True), fp=history, freq=frequency[:, None], r0=centre)
    savemat(path, {"data": data | {"af": {"r_correct": 0 * centre}}}, do_compression=compressed)
    return path


def gpri(folder, flown, sweeps=430):
    """Two receivers in one place, two transmit patterns, and 3 m of cable. The antennas are 2 m above the INS."""
    samples, rate, fine = 4000, 4001 / 0.003, 16
    slope, seconds = BANDWIDTH * rate / samples, (np.arange(sweeps) * 2 * (samples + 1) + 1 + samples / 2) / rate
    stored = np.random.default_rng(flown.day).integers(-9, 9, (sweeps, 2, samples + 1, 2))
    for sweep, (delay, change, amplitude) in zip(stored, flown.delays(seconds), strict=True):
        delay = delay + 2 * 3.0 / C
        phasor = amplitude.conj() * np.exp(2j * np.pi * (FREQUENCY * delay - slope * delay**2 / 2))
        tones = _binned((slope * delay + FREQUENCY * change) / rate * samples * fine, phasor, samples * fine // 2 + 1)
        beat = np.roll(np.fft.irfft(tones) * samples * fine / 2, samples // 2)[:samples]
        sweep[0, 1:] += np.rint(4 * np.column_stack([beat, -beat])).astype(int)
    stored.astype("<i2").tofile(path := folder / f"day{flown.day}.raw")
    local = flown.start.astimezone(timezone(timedelta(hours=2)))
    path.with_suffix(".raw_par").write_text(
        f"time_start: {local:%Y-%m-%d %H:%M:%S.%f}+02:00\ngeographic_coordinates: {LATITUDE} {LONGITUDE} 12.0 -32.0\n"
        f"RF_center_freq: {FREQUENCY:.11e}\nRF_chirp_rate:  {slope:.11e}\nCHP_num_samp:   {samples}.0\n"
        f"TX_mode: HV\nTX_RX_SEQ: AAA-BBB\nADC_capture_time: {sweeps * 0.006:.5f}\nADC_sample_rate: {rate:.11e}\n"
    )
    arm = [0, 0, -2]
    line = {"look_side": flown.side, "azimuth_beamwidth": BEAMWIDTH, "range_offset": -3}
    line |= {"transmit_lever_arm": arm, "receive_lever_arms": [arm[:], arm[:]]}
    return {"echoes": path.name, "trajectory": _trajectory(folder, flown)}, line


def _write_parameters(path, title, values):
    path.write_text(f"{title}\n\n" + "".join(f"{key}:   {value}\n" for key, value in values.items()))


def gamma(folder, flown, image_format="FCOMPLEX"):
    pairs = flown.image().view("f4")
    (pairs.astype(">f4") if image_format == "FCOMPLEX" else np.rint(40 * pairs).astype(">i2")).tofile(
        path := folder / f"day{flown.day}.slc"
    )
    start = flown.start.hour * 3600 + flown.start.minute * 60 + flown.start.second
    values = {
        "title": "made up: 10:07",
        "date": f"{flown.start:%Y %m %d}",
        "start_time": f"{start:.6f}   s",
        "azimuth_line_time": f"{LINE_TIME:e}   s",
        "line_header_size": 0,
        "range_samples": COLUMNS,
        "azimuth_lines": ROWS,
        "image_format": image_format,
        "image_geometry": "SLANT_RANGE",
        "range_pixel_spacing": f"{RANGE_SPACING}   m",
        "near_range_slc": f"{NEAR}  m",
        "azimuth_deskew": "ON",
        "azimuth_angle": f"{90 if flown.side == 'right' else -90}   degrees",
        "radar_frequency": f"{FREQUENCY:e}  Hz",
        "chirp_bandwidth": f"{BANDWIDTH:e}  Hz",
        "azimuth_proc_bandwidth": f"{DOPPLER_BAND}  Hz",
        "doppler_polynomial": f"{flown.doppler} 0.0 0.0 0.0  Hz  Hz/m  Hz/m^2  Hz/m^3",
        "number_of_state_vectors": 5,
        "time_of_first_state_vector": f"{start - 0.5}   s",
        "state_vector_interval": "1.0   s",
    }
    for number in range(5):
        values[f"state_vector_position_{number + 1}"] = "{:.4f} {:.4f} {:.4f}   m   m   m".format(
            *flown.stated(number - 0.5)
        )
        values[f"state_vector_velocity_{number + 1}"] = "{:.5f} {:.5f} {:.5f}   m/s m/s m/s".format(*SPEED * AXES[1])
    _write_parameters(
        folder / f"{path.name}.par", "Gamma Interferometric SAR Processor (ISP) - Image Parameter File", values
    )
    return {"slc": path.name}, {}


def _back_projected(flown):
    """On a UTM grid of 0.9 m, with the x and y of its first pixel's centre and the keys of its line."""
    size, (x, y) = 200, np.rint(on_map(0, 0)) + np.array([-90, 90])
    east, north = off_map(*np.meshgrid(x + 0.9 * np.arange(size), y - 0.9 * np.arange(size)))
    slant = np.hypot(east - flown.place[0], flown.place[1]).ravel()
    row, column = (north.ravel() - FIRST_NORTH) / (SPEED * LINE_TIME), (slant - NEAR) / RANGE_SPACING
    window = np.outer(*(0.6 + 0.4 * np.cos(2 * np.pi * np.fft.fftfreq(count) / 0.8) for count in (ROWS, COLUMNS)))
    tapered = np.fft.ifft2(np.fft.fft2(flown.image()) * window)
    lines = np.sinc(row[:, None] - np.arange(ROWS)).astype("c8") @ tapered.astype("c8")
    image = (lines * np.sinc(column[:, None] - np.arange(COLUMNS))).sum(axis=1) * np.exp(
        4j * np.pi * slant / WAVELENGTH
    )
    incidence = float(np.degrees(np.arctan2(GROUND_RANGE, ALTITUDE)))
    line = {"wavelength": WAVELENGTH, "incidence": incidence, "heading": 0, "look_side": flown.side}
    return image.reshape(size, size), x, y, line


def geotiff(path, values, transform, crs, unit=""):
    kind = gdal.GDT_CFloat32 if np.iscomplexobj(values) else gdal.GDT_Byte if values.dtype == "u1" else gdal.GDT_Float32
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, kind)
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(pyproj.CRS(crs).to_wkt())
    dataset.GetRasterBand(1).SetUnitType(unit)
    dataset.GetRasterBand(1).WriteArray(values)
    return path


def complex_raster(folder, flown):
    image, x, y, line = _back_projected(flown)
    path = geotiff(folder / f"day{flown.day}.tif", image, (x - 0.45, 0.9, 0, y + 0.45, 0, -0.9), CRS)
    return {"slc": path.name, "time": f"{flown.start:%Y-%m-%d %H:%M}"}, line


def gamma_map(folder, flown):
    """With one parameter file for the folder, and the time in the name."""
    image, x, y, line = _back_projected(flown)
    size = len(image)
    image.astype(">c8").tofile(path := folder / f"{flown.start:%Y%m%d_%H%M%S}.slc")
    values = {
        "DEM_projection": "UTM",
        "width": size,
        "nlines": size,
        "corner_north": f"{y}   m",
        "corner_east": f"{x}   m",
    }
    values |= {"post_north": "-0.9   m", "post_east": "0.9   m", "projection_zone": 10, "false_northing": "0.000   m"}
    _write_parameters(folder / "site.dem_par", "Gamma DIFF&GEO DEM/MAP parameter file", values)
    return {"slc": path.name}, line


def uavsar(folder, flown, skewed=True, with_places=False):
    """The second segment alone. The peg lies 8 km back along the geodesic that the flight follows here."""
    longitude, latitude, altitude = geodetic(flown.stated(-FIRST_NORTH / SPEED))
    ahead = geodetic(flown.stated(-FIRST_NORTH / SPEED + 0.1))
    earth = pyproj.Geod(ellps="WGS84")
    heading, _, advance = earth.inv(longitude, latitude, *ahead[:2])
    peg_longitude, peg_latitude, peg_heading = earth.fwd(longitude, latitude, heading + 180, 8000)
    spacing, name = advance / 0.1 * LINE_TIME, f"delta_00001_26001_001_{flown.start:%y%m%d}_L090HH_01_BC"
    first = 8000 + FIRST_NORTH / (SPEED * LINE_TIME) * spacing
    path = folder / f"{name}_s2_1x1.slc"
    (flown.skewed_image() if skewed else flown.image()).astype("<c8").tofile(path)
    if with_places:
        slant = NEAR + RANGE_SPACING * (2 * np.arange(COLUMNS // 2) + 0.5)
        ahead = slant * flown.doppler_at(slant) * WAVELENGTH / (2 * SPEED) * skewed
        north = FIRST_NORTH + SPEED * LINE_TIME * (8 * np.arange(ROWS // 8)[:, None] + 3.5) + ahead
        east = flown.place[0] - np.sign(flown.place[0]) * np.sqrt(slant**2 - ahead**2 - flown.place[1] ** 2)
        places = np.dstack(geodetic(ecef(east, north)))[..., [1, 0, 2]]
        places.astype("<f4").tofile(folder / "delta_00001_01_BC_s2_2x8.llh")
    values = {
        "Number of Segments (-)": 2,
        "slc_1_1x1 (&)": f"{name}_s1_1x1.slc",
        "slc_1_1x1 Rows (pixels)": 6000,
        "slc_1_1x1 Columns (pixels)": COLUMNS,
        "slc_2_1x1 (&)": path.name,
        "slc_2_1x1 Rows (pixels)": ROWS,
        "slc_2_1x1 Columns (pixels)": COLUMNS,
        "Segment 1 Data Starting Azimuth (m)": first - 6000 * spacing,
        "Segment 2 Data Starting Azimuth (m)": first,
        "llh_2_2x8 (&)": "delta_00001_01_BC_s2_2x8.llh",
        "llh_2_2x8 Rows (pixels)": ROWS // 8,
        "llh_2_2x8 Columns (pixels)": COLUMNS // 2,
        "dop (&)": "delta_00001_01_BC.dop",
        "Center Wavelength (cm)": 100 * WAVELENGTH,
        "Image Starting Slant Range (km)": NEAR / 1000,
        "1x1 SLC Range Pixel Spacing (m)": RANGE_SPACING,
        "1x1 SLC Azimuth Pixel Spacing (m)": spacing,
        "Look Direction (&)": flown.side.title(),
        "Peg Latitude (deg)": peg_latitude,
        "Peg Longitude (deg)": peg_longitude,
        "Peg Heading (deg)": peg_heading,
        "Global Average Altitude (m)": altitude,
        "Global Average Terrain Height (m)": TERRAIN + GEOID,
        "Average Pulse Repetition Interval (ms)": 1000 * LINE_TIME,
        "Bandwidth (MHz)": BANDWIDTH / 1e6,
        "Start Time of Acquisition (&)": f"{flown.start.day}-Mar-{flown.start - timedelta(minutes=1):%Y %H:%M:%S} UTC",
    }
    lines = [f"{key:50} = {value}   ; a comment: with = in it\n" for key, value in values.items()]
    (folder / f"{name}.ann").write_text("; UAVSAR stack annotation\n" + "".join(lines))
    table = [f"{slant} {2 * np.pi * flown.doppler_at(slant) / SPEED:.7f}\n" for slant in range(2800, 3200, 10)]
    (folder / "delta_00001_01_BC.dop").write_text("range doppler\n" + "".join(table))
    return {"slc": path.name}, {}


def write_campaign(folder, writer, passes, **keys):
    """The campaign file of these passes, with the dike and the reflectors."""
    written = [writer(folder, each) for each in passes]
    runs = [{"id": f"day{each.day}", "line": "north", **run} for each, (run, _) in zip(passes, written, strict=True)]
    ends = [list(geodetic(ecef(0, north))[:2]) for north in (-15, 15)]
    (folder / "dike.geojson").write_text(f'{{"type": "LineString", "coordinates": {ends}}}')
    rows = [
        "{},{:.3f},{:.3f},{},{}\n".format(name, *on_map(*place), TERRAIN, "monitor" if name == "moved" else "reference")
        for name, place in REFLECTORS.items()
    ]
    (folder / "reflectors.csv").write_text("id,x,y,z,role\n" + "".join(rows))
    content = {
        "crs": CRS,
        "terrain": TERRAIN,
        "geoid_height": GEOID,
        "dikes": "dike.geojson",
        "corridor": 65,
        "pixel": 2,
    }
    content |= {"reflectors": "reflectors.csv", "runs": runs, "lines": {"north": written[0][1]}, **keys}
    (folder / "campaign.yaml").write_text(yaml.safe_dump(content))
    return folder / "campaign.yaml"
