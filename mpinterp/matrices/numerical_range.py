"""A rectangle and an ellipse that hold a matrix's numerical range, the set of all v* A v with |v| = 1.

With A = H + i K for Hermitian H and K, the range lies in the rectangle that their extreme eigenvalues
span. Gershgorin's discs bound those, and so do the discs of U^-1 H U for any positive diagonal U. For a small
matrix a sharper bound s is guessed in binary64 and proven: if Q* (H - s) Q is strictly diagonally dominant,
with a positive diagonal, then so is H - s positive definite, by Sylvester's law of inertia.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat
from gmpy2 import mpq

from mpinterp.lazy import np
from mpinterp.numbers.convert import exact, exact_all, to_ball
from mpinterp.numbers.matrix import Matrix, is_complex
from mpinterp.numbers.precision import working
from mpinterp.numbers.rationals import Exact, binary_exponent, dyadic, gaussian, log2_modulus
from mpinterp.numbers.segment import Segment

_LOPSIDED = 32  # off-diagonal sums below this cost so few terms that balancing cannot pay
_BALANCING_WORK = 4_000_000  # sweeps times entries
_SHORT_PLACES = 24  # of the shift of a mapped matrix, so that whole entries fill one limb
_LONG_PLACES = 48
_SLOP = mpq(1, 2**40)  # of a rectangle's length: what the rounding of its bounds may have added


class Effort(Enum):
    """How much work is spent on a tight bound of the numerical range."""

    DISCS = auto()
    WEIGHTED_DISCS = auto()  # keeps the range of an M-matrix, such as a Laplacian, away from 0
    EIGENVALUES = auto()


class Ellipse(NamedTuple):
    """The image of |z| <= `rho` under centre + axis (z + 1/z) / 2. `axis` is real or imaginary.

    2 / |axis|, and its product with the centre, are binary fractions.
    """

    centre: Exact
    axis: Exact
    rho: arb

    @property
    def foci(self) -> Segment:
        return Segment(self.centre - self.axis, self.centre + self.axis)


class Rectangle(NamedTuple):
    """A rectangle of the complex plane that holds the numerical range."""

    left: mpq
    right: mpq
    bottom: mpq
    top: mpq

    @property
    def corners(self) -> list[Exact]:
        return [gaussian(x, y) for x in (self.left, self.right) for y in (self.bottom, self.top)]

    def ellipse(self, anchor: int, bits: int) -> Ellipse:
        """Return an ellipse through the corners, with its foci near the ends of the longer axis.

        2 / |axis| has so many bits, which lengthens the axis. The end at the `anchor`, 1 or -1, stays in
        place.
        """
        is_upright = self.top - self.bottom > self.right - self.left
        low, high, near, far = self[2:] + self[:2] if is_upright else self
        tight = 4 / (high - low) * (1 + _SLOP)
        unit = dyadic(1, binary_exponent(tight) + 1 - bits)
        scale = math.floor(tight / unit) * unit
        is_symmetric = is_upright and low == -high  # as a real matrix's is, which then stays real
        along = mpq(0) if is_symmetric else _shortened((high if anchor > 0 else low) * scale - 2 * anchor)
        across = _shortened((near + far) / 2 * scale)
        centre = (gaussian(across, along) if is_upright else gaussian(along, across)) / scale
        axis = gaussian(mpq(0), 2 / scale) if is_upright else 2 / scale
        with working(128):
            corners = (acb(to_ball((corner - centre) / axis)) for corner in self.corners)
            semi_major = max(((abs(corner - 1) + abs(corner + 1)) / 2).upper() for corner in corners)
            return Ellipse(
                centre, axis, (semi_major + (semi_major**2 - 1).nonnegative_part().sqrt()).upper().max(1)
            )


def _shortened(shift: mpq) -> mpq:
    short, long = (mpq(round(shift * 2**places), 2**places) for places in (_SHORT_PLACES, _LONG_PLACES))
    return short if abs(short - shift) < _SLOP else long


def scaled_floats(data: np.ndarray) -> tuple[np.ndarray, mpq]:
    """Return binary64 numbers of modulus at most about 1, and the power of two that they are in units of."""
    if data.dtype != object:
        exponent = math.frexp(np.abs(data).max())[1]
        return data * 2.0 ** -(exponent // 2) * 2.0 ** (exponent // 2 - exponent), dyadic(1, exponent)
    top = max(max(abs(z.real), abs(z.imag)) for z in data)
    unit = dyadic(1, math.ceil(log2_modulus(top))) if top else mpq(1)
    convert = complex if is_complex(data) else float
    return np.array([convert(z / unit) for z in data]), unit


def balanced(A: Matrix, log_rate: float = 0) -> tuple[Matrix, list[int]]:
    """Return D^-1 A D, and the exponents of D's powers of two, which shrink the range of a lopsided matrix.

    The function changes over distances of 2^-log_rate. There are no exponents if A stays as it is.
    """
    data, unit = scaled_floats(A.data)
    sizes = np.where(A.rows == A.columns, 0, np.abs(data))
    floor = 2.0 ** min(max(-log2_modulus(unit) - log_rate, -900), 900)  # smaller sums need not shrink further

    def sums(exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = sizes * np.exp2(exponents[A.columns] - exponents[A.rows]) if exponents.any() else sizes
        return np.bincount(A.rows, scaled, A.n), np.bincount(A.columns, scaled, A.n)

    exponents = np.zeros(A.n)
    of_rows, of_columns = sums(exponents)
    before = (of_rows + of_columns).max()
    # Balancing keeps each product a_ij a_ji, so a matrix with like sums in rows and columns gains little.
    if before < _LOPSIDED * floor or np.abs(of_rows - of_columns).max() < before / 64:
        return A, []
    for _ in range(min(2000, _BALANCING_WORK // len(sizes))):
        step = np.log2((of_rows + floor) / (of_columns + floor)) / 4
        exponents += step
        of_rows, of_columns = sums(exponents)
        if np.abs(step).max() < 0.01:
            break
    exponents = np.rint(exponents)
    if not 4 * np.add(*sums(exponents)).max() < before:
        return A, []
    shifts = (exponents[A.columns] - exponents[A.rows]).astype(int).tolist()
    values = [z * dyadic(1, shift) for z, shift in zip(A.values, shifts)]
    return Matrix(A.n, A.rows, A.columns, values), exponents.astype(int).tolist()


class _HermitianPart:
    """The diagonal of `turn` times the matrix with the entries `data`, and the moduli of the rest."""

    def __init__(self, A: Matrix, mirror: np.ndarray, data: np.ndarray, turn: complex) -> None:
        """`mirror` is the index of each entry's transpose, or -1."""
        halves = data * (turn / 2)
        has_mirror = mirror >= 0
        entries = halves + np.where(has_mirror, np.conj(halves[mirror]), 0)
        is_diagonal = A.rows == A.columns
        self.n = A.n
        self.centres = entries.real[is_diagonal]
        self.rows = np.concatenate([A.rows, A.columns[~has_mirror]])
        self.columns = np.concatenate([A.columns, A.rows[~has_mirror]])
        self.moduli = np.concatenate([np.where(is_diagonal, 0, np.abs(entries)), np.abs(halves[~has_mirror])])
        both = np.abs(halves) + np.where(has_mirror, np.abs(halves[mirror]), 0)
        self.magnitudes = np.concatenate([both, both[~has_mirror]])

    def _times(self, entries: np.ndarray, u: np.ndarray | None) -> np.ndarray:
        return np.bincount(self.rows, entries if u is None else entries * u[self.columns], self.n)

    def discs(self, u: np.ndarray | None = None) -> tuple[float, float]:
        """Return bounds of the eigenvalues. The weights `u` lie between 2^-200 and 1."""
        # Each entry was rounded once, and so is each step of a row's sum. The last term covers underflow.
        rounding = 2.0**-50 * (np.bincount(self.rows) + 4) * self._times(self.magnitudes, u) + 2.0**-1000
        radii = (self._times(self.moduli, u) + rounding) / (1 if u is None else u)
        return float((self.centres - radii).min()), float((self.centres + radii).max())

    def weights(self, origin: float) -> np.ndarray | None:
        """Return about the lowest eigenvector of |diagonal| - |the rest|, by inverse iteration."""
        diagonal = np.abs(self.centres + origin)
        u = np.ones(self.n)
        with np.errstate(all="ignore"):
            for _ in range(2):
                residual, direction, solution = u.copy(), u.copy(), np.zeros(self.n)
                for _ in range(min(4 * self.n, 20_000)):
                    image = diagonal * direction - self._times(self.moduli, direction)
                    size = residual @ residual
                    if not direction @ image > 0 or (np.abs(residual) < u / 16).all():
                        break
                    solution += size / (direction @ image) * direction
                    residual -= size / (direction @ image) * image
                    direction = residual + residual @ residual / size * direction
                u = solution / solution.max()
                if not (u > 2.0**-200).all():
                    return None
        return u


def _mirror(A: Matrix) -> np.ndarray:
    keys = A.rows * A.n + A.columns
    transposed = A.columns * A.n + A.rows
    places = np.searchsorted(keys, transposed)  # the last entry is on the diagonal, so none is beyond it
    return np.where(keys[places] == transposed, places, -1)


def _sharpened(
    A: Matrix, data: np.ndarray, turn: complex, bounds: tuple[float, float]
) -> tuple[float, float]:
    dense = np.zeros((A.n, A.n), complex)
    dense[A.rows, A.columns] = data * turn
    if not (dense + dense.conj().T).any():
        return bounds
    kind = acb_mat if dense.imag.any() else arb_mat
    dense = dense if kind is acb_mat else dense.real
    eigenvalues, vectors = np.linalg.eigh((dense + dense.conj().T) / 2)
    # Rounding the entries moved the matrix by less than this in norm.
    moved = 2.0**-51 * float(np.linalg.norm(dense)) + 2.0**-1000
    with working(80):
        Q = kind(vectors.tolist())
        adjoint = kind(vectors.conj().T.tolist())
        rotated = adjoint * (kind(dense.tolist()) + kind(dense.conj().T.tolist())) * Q / 2
        gram = adjoint * Q

        def proven(side: int, guess: float, fallback: float) -> float:
            guess -= side * 64 * A.n * moved
            rows = ((rotated - gram * guess) * side).tolist()
            if all(row[i].real > sum(map(abs, row[:i] + row[i + 1 :]), arb(0)) for i, row in enumerate(rows)):
                return side * max(side * guess - 2 * moved, side * fallback)
            return fallback

        return proven(1, float(eigenvalues[0]), bounds[0]), proven(-1, float(eigenvalues[-1]), bounds[1])


def enclosing_rectangle(A: Matrix, effort: Effort) -> Rectangle:
    origin = exact(A.data[0])  # a multiple of the identity is taken off, with one rounding at most
    data = A.data.copy()
    data[A.rows == A.columns] -= A.data[0]
    data, unit = scaled_floats(data)
    mirror = _mirror(A)
    sides = []
    for turn, offset in ((1, origin.real), (-1j, origin.imag)):
        part = _HermitianPart(A, mirror, data, turn)
        bounds = part.discs()
        is_near = abs(offset) < unit * 2**60
        if (
            effort is Effort.WEIGHTED_DISCS
            and is_near
            and (u := part.weights(float(offset / unit))) is not None
        ):
            low, high = part.discs(u)
            bounds = max(bounds[0], low), min(bounds[1], high)
        if effort is Effort.EIGENVALUES:
            bounds = _sharpened(A, data, turn, bounds)
        sides += [offset + bound * unit for bound in exact_all(bounds, "bound")]
    left, right, bottom, top = sides
    if not is_complex(A.data):  # the range is symmetric about the real axis
        top = max(top, -bottom)
        bottom = -top
    return Rectangle(left, right, bottom, top)
