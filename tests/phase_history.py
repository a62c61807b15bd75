"""CPHD files of the field in `products`, written by sarkit from the standard's signal model."""

import lxml.etree
import numpy as np
import products
from products import BANDWIDTH, FIRST_NORTH, FREQUENCY, SPEED, C
from sarkit import cphd as standard

_VECTORS = "TxPos", "TxVel", "RcvPos", "RcvVel", "SRPPos"
_NAMES = (
    *("TxTime", "TxPos", "TxVel", "RcvTime", "RcvPos", "RcvVel", "SRPPos", "AmpSF", "aFDOP", "aFRR1", "aFRR2"),
    *("FX1", "FX2", "TOA1", "TOA2", "TDTropoSRP", "SC0", "SCSS"),
)
_HALF_SWATH, _SAMPLES = 0.8e-6, 200  # seconds


def cphd(folder, flown, sign=-1, domain="FX", kind="CF8", pulses=430):
    """A strip map, whose reference point moves along. Its sampling differs a little from pulse to pulse."""
    seconds = np.arange(pulses) * 0.006
    centre = products.ecef(0, FIRST_NORTH + SPEED * seconds)
    reference = 2 * np.linalg.norm(flown.stated(seconds) - centre, axis=1) / C
    wobble = 1 + 0.01 * np.sin(np.arange(pulses) / 9)
    step = wobble * (1.05 * BANDWIDTH if domain == "FX" else 2.1 * _HALF_SWATH) / _SAMPLES
    first = (FREQUENCY if domain == "FX" else 0) - step * _SAMPLES / 2
    signal = np.zeros((pulses, _SAMPLES), complex)
    for pulse, (delay, _, amplitude) in enumerate(flown.delays(seconds)):
        axis, later = first[pulse] + step[pulse] * np.arange(_SAMPLES), delay - reference[pulse]
        if domain == "FX":
            turns = ((2 * np.pi * np.outer(axis - FREQUENCY, later)).astype("f4")) * sign
            each = (np.cos(turns) + 1j * np.sin(turns)) * (np.abs(axis - FREQUENCY) <= BANDWIDTH / 2)[:, None]
        else:
            each = np.sinc(BANDWIDTH * (axis[:, None] - later))
        signal[pulse] = each @ (
            (amplitude if sign < 0 else amplitude.conj()) * np.exp(2j * np.pi * sign * FREQUENCY * later)
        )

    tree = _description(flown, sign, domain, kind, pulses, seconds[-1])
    vectors = np.zeros(pulses, standard.get_pvp_dtype(tree))
    vectors["TxTime"], vectors["RcvTime"] = seconds, seconds + reference
    for side, time in ("Tx", seconds - reference / 2), ("Rcv", seconds + reference / 2):
        vectors[f"{side}Pos"], vectors[f"{side}Vel"] = flown.stated(time), SPEED * products.AXES[1]
    vectors["SRPPos"], vectors["AmpSF"] = centre, np.abs(signal).max(axis=1, initial=1e-9) / 30000
    closing = [np.einsum("pi,pi->p", vectors[f"{side}Vel"], vectors[f"{side}Pos"] - centre) for side in ("Tx", "Rcv")]
    vectors["aFDOP"] = -2 * np.mean(closing, axis=0) / (reference * C / 2) / C
    vectors["FX1"], vectors["FX2"] = FREQUENCY - BANDWIDTH / 2, FREQUENCY + BANDWIDTH / 2
    vectors["TOA1"], vectors["TOA2"], vectors["SC0"], vectors["SCSS"] = -_HALF_SWATH, _HALF_SWATH, first, step
    tree.getroot().append(standard.compute_reference_geometry(tree, vectors))

    signal /= vectors["AmpSF"][:, None]
    stored = np.zeros(signal.shape, standard.binary_format_string_to_dtype(kind))
    if kind == "CF8":
        stored[:] = signal
    else:
        stored["real"], stored["imag"] = np.rint(signal.real), np.rint(signal.imag)
    path = folder / f"day{flown.day}.cphd"
    with path.open("wb") as file, standard.Writer(file, standard.Metadata(xmltree=tree)) as writer:
        writer.write_pvp("one", vectors)
        writer.write_signal("one", stored)
    return {"echoes": path.name}, {}


def _description(flown, sign, domain, kind, pulses, duration):
    root = standard.ElementWrapper(lxml.etree.Element("{http://api.nsgreg.nga.mil/schema/cphd/1.1.0}CPHD"))
    sizes = [3 if name in _VECTORS else 1 for name in _NAMES]
    corners = products.geodetic(products.ecef(np.array([-85, -85, 85, 85]), np.array([-85, 85, 85, -85])))
    dwell = 1.3 * np.radians(products.BEAMWIDTH) * np.hypot(*flown.place) / SPEED
    root["CollectionID"] = {"CollectorName": "Made up", "CoreName": "Field", "CollectType": "MONOSTATIC"} | {
        "RadarMode": {"ModeType": "STRIPMAP"},
        "Classification": "UNCLASSIFIED",
        "ReleaseInfo": "UNRESTRICTED",
    }
    root["Global"] = {
        "DomainType": domain,
        "SGN": sign,
        "Timeline": {"CollectionStart": flown.start, "TxTime1": 0.0, "TxTime2": duration},
        "FxBand": {"FxMin": FREQUENCY - BANDWIDTH / 2, "FxMax": FREQUENCY + BANDWIDTH / 2},
        "TOASwath": {"TOAMin": -_HALF_SWATH, "TOAMax": _HALF_SWATH},
    }
    place = products.LATITUDE, products.LONGITUDE, products.TERRAIN + products.GEOID
    root["SceneCoordinates"] = {
        "EarthModel": "WGS_84",
        "IARP": {"ECF": products.ecef(0, 0), "LLH": place},
        "ReferenceSurface": {"Planar": {"uIAX": products.AXES[0], "uIAY": products.AXES[1]}},
        "ImageArea": {"X1Y1": (-85, -85), "X2Y2": (85, 85)},
        "ImageAreaCornerPoints": np.transpose(corners[1::-1]),
        "ImageGrid": {
            "IARPLocation": (85, 85),
            "IAXExtent": {"LineSpacing": 1.0, "FirstLine": 0, "NumLines": 171},
            "IAYExtent": {"SampleSpacing": 1.0, "FirstSample": 0, "NumSamples": 171},
        },
    }
    channel = {"Identifier": "one", "NumVectors": pulses, "NumSamples": _SAMPLES}
    root["Data"] = {"SignalArrayFormat": kind, "NumBytesPVP": 8 * sum(sizes), "NumCPHDChannels": 1} | {
        "Channel": [channel | {"SignalArrayByteOffset": 0, "PVPArrayByteOffset": 0}],
        "NumSupportArrays": 0,
    }
    parameters = {"Identifier": "one", "RefVectorIndex": pulses // 2, "FXFixed": True, "TOAFixed": True}
    parameters |= {"SRPFixed": False, "Polarization": {"TxPol": "V", "RcvPol": "V"}, "FxC": FREQUENCY}
    parameters |= {"FxBW": BANDWIDTH, "TOASaved": 2 * _HALF_SWATH, "DwellTimes": {"CODId": "1", "DwellId": "1"}}
    root["Channel"] = {"RefChId": "one", "FXFixedCPHD": True, "TOAFixedCPHD": True, "SRPFixedCPHD": False} | {
        "Parameters": [parameters]
    }
    root["PVP"] = {
        name: {"Offset": int(end - size), "Size": size, "dtype": np.dtype("f8" if size == 1 else "3f8")}
        for name, size, end in zip(_NAMES, sizes, np.cumsum(sizes), strict=True)
    }
    root["Dwell"] = {
        "NumCODTimes": 1,
        "CODTime": [{"Identifier": "1", "CODTimePoly": np.array([[-FIRST_NORTH / SPEED, 1 / SPEED]])}],
        "NumDwellTimes": 1,
        "DwellTime": [{"Identifier": "1", "DwellTimePoly": np.array([[dwell]])}],
    }
    return root.elem.getroottree()
