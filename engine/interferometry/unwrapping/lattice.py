"""Pixels, the steps between them, and the loops that the steps enclose.

Images here have a rim of invalid pixels, so no kernel tests for the edge. Arrays of steps are (rows, columns, 2):
from each pixel to the next one EAST and to the next one SOUTH. A step exists only between two valid pixels. A loop
of four pixels has the flat index of its north-west pixel. Loops that no step separates form one face: the outside
is a face, and so is each hole.
"""

import numpy as np
from scipy import ndimage

from ...core.kernel import kernel

EAST, SOUTH = 0, 1
OUTSIDE = 0  # the face that holds the first loop
CYCLE = 2 * np.pi


@kernel
def loop_side(loop: int, side: int, columns: int) -> tuple[int, int, int]:
    """One of a loop's four sides: the step's flat index, its sign going clockwise, and the loop beyond it."""
    if side == 0:
        return 2 * loop + EAST, 1, loop - columns
    if side == 1:
        return 2 * (loop + 1) + SOUTH, 1, loop + 1
    if side == 2:
        return 2 * (loop + columns) + EAST, -1, loop + columns
    return 2 * loop + SOUTH, -1, loop - 1


@kernel
def wrapping_jump(step: float) -> int:
    """The cycle, if any, that brings a difference of two wrapped phases within ±π."""
    return int(step < -np.pi) - int(step > np.pi)


@kernel
def wrapping_jumps(phase: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The wrapping jump of every step."""
    rows, columns = phase.shape
    jumps = np.zeros((rows, columns, 2), np.int16)
    for row in range(rows - 1):
        for column in range(columns - 1):
            if valid[row, column]:
                for down in (EAST, SOUTH):
                    if valid[row + down, column + 1 - down]:
                        step = phase[row + down, column + 1 - down] - phase[row, column]
                        jumps[row, column, down] = wrapping_jump(step)
    return jumps


def loop_faces(valid: np.ndarray) -> np.ndarray:
    """For each loop, the flat index of the first loop of its face."""
    holes, count = ndimage.label(~valid, np.ones((3, 3)))
    return _name_faces(holes, count)


@kernel
def _name_faces(holes: np.ndarray, count: int) -> np.ndarray:
    rows, columns = holes.shape
    faces = np.full((rows, columns), OUTSIDE, np.int32)
    first = np.full(count + 1, -1, np.int32)
    for row in range(rows - 1):
        for column in range(columns - 1):
            loop = row * columns + column
            hole = max(holes[row, column], holes[row, column + 1], holes[row + 1, column], holes[row + 1, column + 1])
            if hole == 0 or first[hole] < 0:
                first[hole] = loop
            faces[row, column] = first[hole]
    return faces


@kernel
def residues(jumps: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The cycles gained clockwise round each face, at the face's flat index."""
    rows, columns = faces.shape
    charge = np.zeros(faces.size, np.int32)
    for row in range(rows - 1):
        for column in range(columns - 1):
            gain = jumps[row, column, EAST] + jumps[row, column + 1, SOUTH]
            gain -= jumps[row + 1, column, EAST] + jumps[row, column, SOUTH]
            if gain:
                charge[faces[row, column]] += gain
    return charge


@kernel
def integrate(phase: np.ndarray, valid: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Add up jumps that have no residues. The first pixel of each island keeps its wrapped phase."""
    columns = phase.shape[1]
    wrapped, steps, waiting = phase.ravel(), jumps.ravel(), valid.flatten()
    continuous = np.full(phase.size, np.nan, np.float32)
    for seed in range(phase.size):
        if not waiting[seed]:
            continue
        waiting[seed] = False
        stack = [(seed, 0)]
        while stack:
            pixel, cycles = stack.pop()
            continuous[pixel] = wrapped[pixel] + CYCLE * cycles
            # East and west go on the stack last, so that the fill runs along memory.
            for direction, stride in ((SOUTH, columns), (EAST, 1)):
                ahead, behind = pixel + stride, pixel - stride
                if waiting[ahead]:
                    waiting[ahead] = False
                    stack.append((ahead, cycles + steps[2 * pixel + direction]))
                if waiting[behind]:
                    waiting[behind] = False
                    stack.append((behind, cycles - steps[2 * behind + direction]))
    return continuous.reshape(phase.shape)
