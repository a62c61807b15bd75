"""Regions within which the count of cycles can be trusted."""

import math

import numpy as np
from scipy import ndimage

from ...core.kernel import kernel

POOLED_LOOKS = 200
SIGNIFICANCE = 3.0
SURE_RANK = 0.9
LEAST_EVIDENCE = 10.0
PINHOLE_WINDOWS = 4
HIGHEST_COHERENCE = 0.999


def label_components(coherence: np.ndarray, valid: np.ndarray, looks: float) -> np.ndarray:
    """Number the coherent regions from the largest down. The images have a rim of invalid pixels."""
    looks = max(looks, 2.0)  # the coherence of a single look is always 1
    radius = max(1, math.ceil((math.sqrt(POOLED_LOOKS / looks) - 1) / 2))
    information = -np.log1p(-(np.minimum(coherence[valid], HIGHEST_COHERENCE) ** 2))
    rank = np.zeros(valid.shape, np.float32)
    rank[valid] = -np.expm1((1 - looks) * information)
    coherent = _above_noise(rank, valid, radius)

    labels, count = ndimage.label(coherent)
    evidence = np.bincount(labels[valid], information - 1 / (looks - 1), count + 1)
    noise = np.flatnonzero(valid & ~coherent)
    columns = valid.shape[1]
    neighbours = labels.ravel()[noise[:, None] + [-columns, -1, 1, columns]]
    kept = np.ones(count + 1, bool)
    kept[neighbours] = evidence[neighbours] >= LEAST_EVIDENCE
    kept[0] = False
    labels *= kept[labels]

    patches, patch_count = ndimage.label(valid & (labels == 0), np.ones((3, 3)))
    _fill_pinholes(labels, patches, patch_count, PINHOLE_WINDOWS * (2 * radius + 1) ** 2)
    sizes = np.bincount(labels[valid], minlength=count + 1)[1:]
    numbers = np.zeros(count + 1, np.int32)
    numbers[1 + np.argsort(-sizes, kind="stable")] = np.arange(1, count + 1)
    return numbers[labels]


@kernel
def _above_noise(rank: np.ndarray, valid: np.ndarray, radius: int) -> np.ndarray:
    rows, columns = rank.shape
    coherent = np.zeros((rows, columns), np.bool_)
    for row in range(rows):
        for column in range(columns):
            if valid[row, column]:
                total, count = 0.0, 0
                for i in range(max(row - radius, 0), min(row + radius + 1, rows)):
                    for j in range(max(column - radius, 0), min(column + radius + 1, columns)):
                        total += rank[i, j]
                        count += valid[i, j]
                coherent[row, column] = total / count > min(0.5 + SIGNIFICANCE / math.sqrt(12 * count), SURE_RANK)
    return coherent


@kernel
def _fill_pinholes(labels: np.ndarray, patches: np.ndarray, count: int, largest: int) -> None:
    columns = labels.shape[1]
    label, patch = labels.ravel(), patches.ravel()
    size, owner = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int32)
    pixels = np.flatnonzero(patch)
    for pixel in pixels:
        size[patch[pixel]] += 1
        for stride in (-columns, -1, 1, columns):
            neighbour = label[pixel + stride]
            if neighbour and neighbour != owner[patch[pixel]]:
                owner[patch[pixel]] = -1 if owner[patch[pixel]] else neighbour
    for pixel in pixels:
        if size[patch[pixel]] <= largest:
            label[pixel] = max(owner[patch[pixel]], 0)
