"""Dirty echoes come back as the clean ones, and clean ones are left alone."""

from dataclasses import replace

import numpy as np
import pytest

from dikesar.engine.focusing.cleaning import find_dirt
from dikesar.engine.simulation.examples import AIRCRAFT, CAR

PULSES, SAMPLES = 1500, 256
TIME = np.arange(SAMPLES)


def speckle(is_real):
    values = 100 * np.random.default_rng(0).normal(size=(PULSES, SAMPLES, 2)).astype("f4")
    return values[..., 0].copy() if is_real else values.view("c8")[..., 0]


def cleaned(dirty):
    radar = replace((AIRCRAFT if np.iscomplexobj(dirty) else CAR).radar, samples=SAMPLES)
    found = find_dirt(lambda pulses: dirty[pulses], PULSES, radar)
    return found, found.cleaned(dirty, range(PULSES), slice(None))


def left(got, clean):
    return np.mean(np.abs(got - clean) ** 2) / np.mean(np.abs(clean) ** 2)


@pytest.mark.parametrize("is_real", [False, True])
def test_clean_echoes_are_left_alone(is_real):
    assert not cleaned(speckle(is_real))[0].changes_anything


@pytest.mark.parametrize("is_real", [False, True])
def test_leakage_and_two_tones_thirty_decibels_up_are_removed(is_real):
    clean, random = speckle(is_real), np.random.default_rng(1)
    dirt = 3000 * np.exp(2j * np.pi * 0.011 * TIME)
    for frequency in 0.1234, 0.377:
        dirt = dirt + 3000 * np.exp(2j * np.pi * (frequency * TIME + random.random((PULSES, 1))))
    found, got = cleaned((clean + (dirt.real if is_real else dirt)).astype(clean.dtype))
    assert sorted(found.tones[:2]) == pytest.approx([0.1234, 0.377], abs=1e-4) and left(got, clean) < 0.05
    assert found.leakage_share == pytest.approx(1 / 3, abs=0.03)


def test_a_target_that_keeps_its_range_is_no_tone():
    sweeps = speckle(True) + 3000 * np.cos(2 * np.pi * (0.2 * TIME + 0.02 * np.arange(PULSES)[:, None]))
    assert not cleaned(sweeps.astype("f4"))[0].changes_anything


def test_clipped_struck_and_empty_pulses_are_left_out():
    dirty = speckle(False)
    dirty[700:720] = np.clip(30 * dirty[700:720].view("f4"), -2047, 2047).view("c8")
    dirty[[5, 900]] *= 4
    dirty[1200:1203] = 0
    found, got = cleaned(dirty)
    assert [list(each) for each in (found.clipped, found.bursts, found.gaps)] == [
        list(range(700, 720)),
        [5, 900],
        [1200, 1201, 1202],
    ]
    assert not got[700:720].any() and np.array_equal(got[:5], dirty[:5])


def test_a_steady_transmitter_is_blanked_where_a_sweep_passes_it():
    clean = speckle(True)
    chirp = np.cos((TIME - 90) ** 2 / 9 + np.random.default_rng(2).uniform(0, 7, (PULSES, 1)))
    found, got = cleaned((clean + 20000 * chirp * (np.abs(TIME - 90) < 4)).astype("f4"))
    assert found.burst_level and left(got, clean) < 0.06
