"""The faults of a real radar, which its files do not mention."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..interferometry.steering_phase import states_of

_TONE_FREQUENCY = 0.213  # cycles per sample


@dataclass(frozen=True)
class Hardware:
    range_offset: float = 0.0  # metres by which ranges read too long
    clock_error: float = 0.0  # seconds RMS by which each run's stamps are off
    lever_arm_error: tuple[float, ...] = (0.0, 0.0, 0.0)  # the true arms less the stated ones
    steering_phase: float = 0.0  # rad RMS that each steering state adds
    leakage_db: float | None = None  # over the noise: the same in every pulse, from the nearest range
    tone_db: float | None = None  # over the noise: another transmitter, in the second run

    def clock_late(self, seed: int, run: int) -> float:
        return self.clock_error * np.random.default_rng([seed, 101, run]).normal()

    def state_phases(self, seed: int, steering: np.ndarray) -> np.ndarray:
        states, which = np.unique(states_of(steering), return_inverse=True)
        draws = np.array([np.random.default_rng([seed, 102, state + 10**6]).normal() for state in states])
        return self.steering_phase * draws[which]

    def dirtied(self, blocks: Iterable[np.ndarray], noise_power: float, seed: int, run: int) -> Iterator[np.ndarray]:
        """The `blocks` [pulse, sample] with leakage and interference."""
        random = np.random.default_rng([seed, 103, run])
        for block in blocks:
            sample, added = np.arange(block.shape[1]), np.zeros(block.shape, complex)
            if self.leakage_db is not None:
                beat = np.exp(2j * np.pi * (2.7 * sample / len(sample) + 0.3 * run))
                added += 10 ** (self.leakage_db / 20) * beat * (np.exp(-sample / 8) if np.iscomplexobj(block) else 1)
            if self.tone_db is not None and run == 1:
                cycles = _TONE_FREQUENCY * sample + random.random((len(block), 1))
                added += 10 ** (self.tone_db / 20) * np.exp(2j * np.pi * cycles)
            yield block + np.sqrt(noise_power) * (added if np.iscomplexobj(block) else np.sqrt(2) * added.real)
