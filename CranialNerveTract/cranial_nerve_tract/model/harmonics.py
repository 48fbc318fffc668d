"""Real, even spherical harmonics in MRtrix's order and sign."""

import numpy as np
from scipy.special import sph_legendre_p_all

from ..volume import Array

LMAX = 8
DEGREES = np.arange(0, LMAX + 1, 2)
DEGREE_OF = np.repeat(DEGREES, 2 * DEGREES + 1)
ORDER_OF = np.concatenate([np.arange(-degree, degree + 1) for degree in DEGREES])
COEFFICIENTS = len(DEGREE_OF)


def basis(directions: Array) -> Array:
    """(n, 45) harmonics at unit directions (n, 3)."""
    polar = np.arccos(np.clip(directions[:, 2], -1, 1))
    azimuth = np.arctan2(directions[:, 1], directions[:, 0])[:, None] * np.arange(1, LMAX + 1)
    waves = np.hstack([np.sqrt(2) * np.sin(azimuth)[:, ::-1], np.ones((len(polar), 1)), np.sqrt(2) * np.cos(azimuth)])
    legendre = sph_legendre_p_all(LMAX, LMAX, polar)[0]
    return legendre[DEGREE_OF, np.abs(ORDER_OF)].T * waves[:, ORDER_OF + LMAX]


def zonal_basis(cosines: Array) -> Array:
    """(n, 5) harmonics of order 0, at the cosines of the angles to their axis."""
    return np.polynomial.legendre.legvander(cosines, LMAX)[:, DEGREES] * np.sqrt((2 * DEGREES + 1) / (4 * np.pi))


def spread_directions(count: int, *, hemisphere: bool = False) -> Array:
    """Nearly even unit directions, on a Fibonacci spiral."""
    index = np.arange(count) + 0.5
    z = 1 - (1 if hemisphere else 2) * index / count
    azimuth = np.pi * (3 - np.sqrt(5)) * index
    return np.stack([np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z], axis=1)


def rotation_matrices(rotations: Array) -> Array:
    """For rotations (n, 3, 3), the matrices (n, 45, 45) by which a row of coefficients is multiplied to turn it."""
    directions = spread_directions(64, hemisphere=True)
    turned = basis((directions @ rotations).reshape(-1, 3)).reshape(len(rotations), len(directions), -1)
    return (np.linalg.pinv(basis(directions)) @ turned).transpose(0, 2, 1)
