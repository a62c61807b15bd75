import numpy as np
import pytest

from dikesar.engine.focusing.aperture import shared_range_bands
from dikesar.engine.focusing.backprojection import Antennas, Aperture, backproject
from dikesar.engine.focusing.compression import Profiles, taper
from dikesar.engine.simulation.examples import AIRCRAFT


def plain_backproject(profiles, antennas, points, aperture):
    """What the kernel computes, in float64."""
    image = np.zeros(points.shape[:2], complex)
    for pulse, samples in enumerate(profiles.samples):
        sight = points - antennas.transmit[pulse]
        outward = np.linalg.norm(sight, axis=-1)
        slant = (outward + np.linalg.norm(points - antennas.receive[pulse], axis=-1)) / 2
        apparent = slant - profiles.doppler_lag * (sight @ antennas.velocity[pulse]) / outward
        value = np.interp((apparent - profiles.first_range[pulse]) / profiles.spacing, np.arange(len(samples)), samples)
        position = (2 * antennas.distance[pulse] - aperture.ends.sum(axis=0)) / np.ptp(aperture.ends, axis=0)
        image += (
            value
            * np.exp(4j * np.pi * slant / profiles.wavelength)
            * taper(position, aperture.edge)
            * antennas.weight[pulse]
        )
    return np.nan_to_num(image)


@pytest.mark.parametrize(("distance", "apart", "lag"), [(12000, 0, 0), (60, 0.5, 0.1), (800, 2, 0)])
def test_kernel_matches_its_numpy_twin(distance, apart, lag):
    random, earth = np.random.default_rng(1), np.array([3.9e6, 3.4e5, 5.0e6])
    along = np.sort(random.uniform(-20, 20, 90))
    transmit = (
        earth
        + np.column_stack([along, np.full(90, -0.8 * distance), np.full(90, 0.6 * distance)])
        + random.normal(0, 0.1, (90, 3))
    )
    antennas = Antennas(
        transmit, transmit + apart * np.array([0.3, 0, 1]), random.normal(0, 9, (90, 3)), along, random.random(90)
    )
    # A window narrower than the scene, so that some pixels fall outside it.
    samples = np.cumsum(random.normal(size=(90, 120, 2)), axis=1).astype("f4").view("c8")[..., 0]
    samples[:, :2] = samples[:, -2:] = 0
    profiles = Profiles(samples, distance - 6 + random.random(90), 0.1, 0.0175, 0.8, lag)
    y, x = np.mgrid[-9:9:53j, -8:8:37j]
    points = earth + np.dstack([x, y, np.sin(x)])
    points[5:30, 3:7] = np.nan
    aperture = Aperture(np.array([x - 9, x + 7]), 0.4)
    aperture.ends[:, 40, 20] = np.nan
    image = np.zeros(x.shape, np.complex64)
    backproject(profiles, antennas, points, aperture, image)
    expected = plain_backproject(profiles, antennas, points, aperture)
    assert np.linalg.norm(image - expected) < 2e-3 * np.linalg.norm(expected)


def test_shared_range_bands_hold_the_same_ground_wavenumbers():
    radar, sines = AIRCRAFT.radar, np.sin(np.radians([60, 60.2]))
    first, second = shared_range_bands([radar, radar], sines)
    assert (radar.center_frequency + first.low) * sines[0] == pytest.approx(
        (radar.center_frequency + second.low) * sines[1]
    )
    assert (first.high, second.low) == pytest.approx((radar.bandwidth / 2, -radar.bandwidth / 2))
