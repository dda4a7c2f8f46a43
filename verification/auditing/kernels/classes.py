"""Classes of matrices. A kernel may be meant for only some of them."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np


class ClassRole(Enum):
    """What a failure on a class of matrices means for the verdict."""

    HOME = auto()  # a kernel may be meant for this class alone
    SPECIAL = auto()  # such a matrix may be refused, but must not get wrong numbers
    HARD = auto()  # a correct method may fail here


class MatrixClass(NamedTuple):
    """A class of matrices. `make` gives a member from a square array of random or of simple numbers."""

    name: str
    standing: ClassRole
    make: Callable[[np.ndarray], np.ndarray]
    is_general: bool = False  # it holds the other real classes that are homes
    sizes: tuple[int, ...] = (2, 3, 5, 8, 13, 24)
    working_norm: float = 200  # of h A at a working size; a series on it needs well over 100 terms


def _symmetric(G: np.ndarray) -> np.ndarray:
    return np.triu(G) + np.triu(G, 1).T


def _skew(G: np.ndarray) -> np.ndarray:
    return np.triu(G, 1) - np.triu(G, 1).T


def _conserving(G: np.ndarray) -> np.ndarray:
    """Make a matrix of rates between neighbours, whose columns sum to 0.

    Gershgorin's discs are sharp for these.
    """
    rates = np.abs(np.triu(np.tril(G, 2), -2))
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=0))


def _losing(G: np.ndarray) -> np.ndarray:
    A = _conserving(G)
    A[0, 0] -= 1 if (np.round(G) == G).all() else 2.0**-6
    return A


def _chain(G: np.ndarray) -> np.ndarray:
    rates = np.abs(G[0]) * np.arange(1, len(G) + 1)
    return np.diag(rates[:-1], -1) - np.diag(rates)


def _general(G: np.ndarray) -> np.ndarray:
    """Make a general matrix.

    Its spectrum ends near the imaginary axis, so that no result leaves the range.
    """
    return G if (np.round(G) == G).all() else G - np.linalg.eigvals(G).real.max() * np.eye(len(G))


CLASSES = [
    MatrixClass(
        "symmetric, spectrum below 0", ClassRole.HOME, lambda G: _losing(_symmetric(G)), working_norm=1e4
    ),
    MatrixClass("skew-symmetric", ClassRole.HOME, _skew),
    MatrixClass(
        "advection and diffusion",
        ClassRole.HOME,
        lambda G: _losing(_symmetric(G)) + _skew(np.tril(G, 1)) / 2,
        working_norm=1000,
    ),
    MatrixClass("general", ClassRole.HOME, _general, is_general=True),
    MatrixClass("i times Hermitian", ClassRole.HOME, lambda G: _skew(G) + 1j * _symmetric(G.T)),
    MatrixClass("symmetric, indefinite", ClassRole.HARD, lambda G: _symmetric(G) / 4),
    MatrixClass("Hermitian", ClassRole.HARD, lambda G: _general(_symmetric(G) + 1j * _skew(G.T))),
    MatrixClass("complex", ClassRole.HARD, lambda G: _general(G + 1j * G[::-1].T)),
    MatrixClass("triangular", ClassRole.HARD, _chain, sizes=(2, 3, 5, 8)),
    MatrixClass(
        "defective", ClassRole.HARD, lambda G: np.eye(len(G), k=1) - np.eye(len(G)) / 8, sizes=(2, 3, 5)
    ),
    MatrixClass("singular", ClassRole.SPECIAL, lambda G: _conserving(_symmetric(G)), sizes=(2, 3, 5)),
    MatrixClass("one row", ClassRole.SPECIAL, lambda G: -np.abs(G) / 16, sizes=(1,)),
    MatrixClass("zero", ClassRole.SPECIAL, np.zeros_like, sizes=(1, 3)),
]
