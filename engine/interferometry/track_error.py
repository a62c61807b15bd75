"""The error of a line's tracks as smooth functions of distance, and how to fit them.

Each run has a cubic spline to the right of its track and one upward, and one constant along it. A prior keeps them
small and smooth. Its size and length are those under which the data are most likely, so true tracks are left alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

_KNOTS_PER_APERTURE = 10
# A correction is made only if it is this much more likely, as a logarithm, than none: chance must not bend true tracks.
_CONVINCING = 12.0


class Prior(NamedTuple):
    size: float  # metres across and up
    length: float  # knots over which the error changes
    along: float  # metres


@dataclass(frozen=True, eq=False)
class System:
    """Normal equations."""

    matrix: sparse.spmatrix
    vector: np.ndarray

    @classmethod
    def of(
        cls, design: sparse.spmatrix, weight: np.ndarray, misfit: np.ndarray, at: np.ndarray, group: np.ndarray | None = None
    ) -> "System":
        """For observations that miss the coefficients `at` by `misfit`. Those of a `group` share an unknown constant."""
        used = np.flatnonzero(weight > 0)
        design, weight, misfit = design[used], weight[used], misfit[used]
        weighted = sparse.diags(weight) @ design
        matrix, vector = design.T @ weighted, weighted.T @ misfit
        if group is not None and len(used):
            member = sparse.csr_matrix((np.ones(len(used)), (group[used], np.arange(len(used)))))
            sums = member @ weighted
            means = sparse.diags(1 / np.maximum(member @ weight, 1e-12)) @ sums
            matrix, vector = matrix - sums.T @ means, vector - means.T @ (member @ (weight * misfit))
        return cls(matrix, vector + matrix @ at)

    def __add__(self, other: "System") -> "System":
        return System(self.matrix + other.matrix, self.vector + other.vector)


@dataclass(frozen=True, eq=False)
class TrackError:
    """True less navigated position, in metres forward, to the right and up."""

    spacing: float  # metres between knots
    knots: tuple[int, ...]  # per run
    coefficients: np.ndarray  # per run: along, then those to the right, then those up

    @classmethod
    def none(cls, lengths: Sequence[float], aperture: float) -> "TrackError":
        spacing = aperture / _KNOTS_PER_APERTURE
        knots = tuple(int(length / spacing) + 4 for length in lengths)
        return cls(spacing, knots, np.zeros(sum(2 * count + 1 for count in knots)))

    def having(self, coefficients: np.ndarray) -> "TrackError":
        return replace(self, coefficients=coefficients)

    def at(self, run: int, distance: np.ndarray) -> np.ndarray:
        """The error [..., 3] of a run at distances along it, held beyond its ends."""
        columns, basis = self._basis(run, distance)
        sideways = [(self.coefficients[columns + shift] * basis).sum(axis=-1) for shift in (0, self.knots[run])]
        return np.stack([np.full(distance.shape, self.coefficients[self._starts[run]]), *sideways], axis=-1)

    def design(self, distance: np.ndarray, direction: np.ndarray) -> sparse.csr_matrix:
        """The matrix from coefficients to the error along `direction` [run, ..., 3] at `distance` [run, ...], flattened."""
        columns, values = [], []
        for run, (at, toward) in enumerate(zip(distance, np.nan_to_num(direction), strict=True)):
            column, basis = self._basis(run, np.nan_to_num(at).ravel())
            toward = toward.reshape(-1, 3)
            columns.append(np.column_stack([np.full(len(column), self._starts[run]), column, column + self.knots[run]]))
            values.append(np.column_stack([toward[:, 0], basis * toward[:, 1:2], basis * toward[:, 2:]]))
        rows = np.arange(distance.size + 1) * 9
        return sparse.csr_matrix((np.ravel(values), np.ravel(columns), rows), (distance.size, len(self.coefficients)))

    def loose_prior(self) -> Prior:
        return Prior(0.05, _KNOTS_PER_APERTURE / 3, 0.05)

    def solve(self, system: System, prior: Prior) -> tuple[np.ndarray, float]:
        """The most probable coefficients, and the log of how much likelier the data are under the prior than with none."""
        if not prior.size:
            return np.zeros(len(self.coefficients)), _CONVINCING
        precision = self._precision(prior)
        factors = [
            linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            for matrix in (precision + system.matrix, precision)
        ]
        solution = factors[0].solve(system.vector)
        after, before = (np.log(np.abs(factor.U.diagonal())).sum() for factor in factors)
        return solution, (solution @ system.vector + before - after) / 2

    def most_likely_prior(self, system: System) -> Prior:
        scores: dict[Prior, float] = {}

        def best(priors: Sequence[Prior]) -> Prior:
            scores.update({prior: self.solve(system, prior)[1] for prior in priors if prior not in scores})
            return max(priors, key=scores.__getitem__)

        sizes, lengths = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3), (1, 2, 4, 8, 16, 32)
        prior = best([Prior(size, length, size) for size in sizes[1::2] for length in lengths[::2]])
        prior = best([Prior(size, prior.length, size) for size in sizes])
        prior = best([prior._replace(length=length) for length in lengths])
        # A radar's clock can be off by far more than its navigation.
        with_clock = best([prior._replace(along=1.0)])
        prior = with_clock if scores[with_clock] > scores[prior] + _CONVINCING else prior
        return best([prior, Prior(0, 1, 0)])

    def _precision(self, prior: Prior) -> sparse.spmatrix:
        """A spectrum that is flat up to one radian per `length`, and falls with the sixth power beyond."""
        blocks = []
        for count in self.knots:
            bend = sparse.diags([-1, 3, -3, 1], range(4), (count - 3, count))
            spline = (sparse.identity(count) + prior.length**6 * (bend.T @ bend)) / (3 * prior.length * prior.size**2)
            blocks += [[[prior.along**-2]], spline, spline]
        return sparse.block_diag(blocks)

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum([0, *(2 * count + 1 for count in self.knots)])

    def _basis(self, run: int, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four coefficients to the right [..., 4] that count at each distance, and their weights."""
        knot, t = np.divmod(np.clip(distance / self.spacing, 0, self.knots[run] - 3 - 1e-9), 1)
        basis = np.stack([(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3], axis=-1) / 6
        return self._starts[run] + 1 + knot.astype(int)[..., None] + np.arange(4), basis
