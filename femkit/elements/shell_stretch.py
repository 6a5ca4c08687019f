"""A shell at finite membrane strain: from Green's strains of stretching and bending to those that its layers feel.

The middle surface has the stretch U, with U² = C = I + 2E and J = det U, and the logarithmic strain H. A fibre first
at the height z is then at z / J, if the material keeps its volume. For the bending K = sym(Fᵀ ∇d) its strain is
H + z χ, with χ = sym(C⁻¹ K) / J. By Cayley and Hamilton, C⁻¹ / J = w (g I − E), with w = 2 / J³ and g = ½ + tr E.
"""

import numpy as np

from femkit._arrays import Array, read_only
from femkit.elements.kernels import shell_stretch as kernels
from femkit.fem import mapping
from femkit.fem.reference import ReferenceCell

# sym(E κ)_i = _PRODUCT_iab E_a κ_b, with engineering shears.
_PRODUCT = np.array([np.diag([1, 0, 0.25]), np.diag([0, 1, 0.25]), [[0, 0, 0.5], [0, 0, 0.5], [0.5, 0.5, 0]]])
# By E: the gradient of tr E, the Hessian of J², the derivative of dev E, and the Hessian of ½ dev E : dev E.
_TRACE, _DETERMINANT = np.array([[1.0], [1], [0]]), np.array([[0.0, 4, 0], [4, 0, 0], [0, 0, -2]])
_DEVIATOR, _SQUARE = (np.array([[0.5, -0.5, 0], [-0.5, 0.5, 0], [0, 0, shear]]) for shear in (1, 0.5))
_SERIES, _SERIES_BELOW = 1 / np.arange(15.0, 0, -2), 0.005


def _outer(first: Array, second: Array) -> Array:
    """Here and in `Stretch`, points are the last axis: NumPy is slow on many short rows."""
    return first[:, None] * second


def _both(first: Array, second: Array) -> Array:
    return (one := _outer(first, second)) + one.swapaxes(0, 1)


def _arctanh_ratio(square: Array) -> tuple[Array, Array, Array]:
    """g(s) = artanh √s / √s, and its first two derivatives."""
    near = [np.polyval(np.polyder(_SERIES, order), square) for order in range(3)]
    if (is_far := square > _SERIES_BELOW).any():
        far = square[is_far]
        near[0][is_far] = np.arctanh(far**0.5) / far**0.5
        near[1][is_far] = (1 / (1 - far) - near[0][is_far]) / (2 * far)
        near[2][is_far] = (1 / (1 - far) ** 2 - 3 * near[1][is_far]) / (2 * far)
    return near[0], near[1], near[2]


def squared_areas(green: Array) -> Array:
    """J², which is not positive where the surface is crushed to nothing."""
    first, second = 1 + 2 * green[..., 0], 1 + 2 * green[..., 1]
    return np.where(first > 0, first * second - green[..., 2] ** 2, -1.0)


class Stretch:
    """For (E, K) as (points, 6): `strains` is (H, χ), and `jacobian` its derivative.

    H = ½ ln J I + b dev E, with b = g(s) / c, c = 1 + tr E, and s = 2 dev E : dev E / c².
    """

    def __init__(self, given: Array) -> None:
        green, bending = given.T.copy().reshape(2, 3, -1)
        self.green, self._bending, self._deviator = green.T, bending, _DEVIATOR @ green
        mean, gradient = 1 + green[0] + green[1], _SQUARE @ green
        growth = 2 * (green[0] + green[1]) + (green * (_DETERMINANT @ green)).sum(axis=0) / 2
        self.area, square = np.sqrt(1 + growth), 2 * (green * gradient).sum(axis=0) / mean**2
        self._w, ratios = 2 / self.area**3, _arctanh_ratio(square)
        # The gradients of ln J², of s, and of b.
        self._of_log = (2 * _TRACE + _DETERMINANT @ green) / (1 + growth)
        of_square = (4 * gradient / mean - 2 * square * _TRACE) / mean
        self._of_factor = (ratios[1] * of_square - ratios[0] / mean * _TRACE) / mean
        self._parts = mean, square, gradient, of_square, ratios
        jacobian, factor = np.zeros((6, 6, len(given))), ratios[0] / mean
        jacobian[:3, :3] = _outer(_TRACE, self._of_log / 4) + _outer(self._deviator, self._of_factor)
        jacobian[:3, :3] += _DEVIATOR[..., None] * factor
        jacobian[3:, 3:] = self._w * (np.eye(3)[..., None] * (mean - 0.5) - _PRODUCT @ green)
        self._felt = felt = (jacobian[3:, 3:] * bending).sum(axis=1)
        jacobian[3:, :3] = self._w * (_outer(bending, _TRACE) - _PRODUCT @ bending) - 1.5 * _outer(
            felt, self._of_log
        )
        self.strains = np.vstack([np.log1p(growth) / 4 * _TRACE + factor * self._deviator, felt]).T
        self.jacobian, self._by_bending = jacobian.transpose(2, 0, 1).copy(), jacobian[3:, 3:]

    def curvature(self, forces: Array) -> Array:
        """The Hessian of forces · (H, χ)."""
        (pulls, moments), of_log = forces.T.copy().reshape(2, 3, -1), self._of_log
        (mean, square, gradient, of_square, ratios), traces = self._parts, _outer(_TRACE, _TRACE)
        squares, determinant = _outer(of_log, of_log), _DETERMINANT[..., None] / self.area**2
        # The Hessians of s and of b.
        of_s = (4 * _SQUARE[..., None] - _both(8 * gradient / mean, _TRACE) + 6 * square * traces) / mean**2
        of_b = ratios[2] * _outer(of_square, of_square) + ratios[1] * (of_s - _both(of_square / mean, _TRACE))
        of_b = (of_b + 2 * ratios[0] / mean**2 * traces) / mean
        hessian, work = np.zeros((6, 6, len(forces))), (moments * self._felt).sum(axis=0)
        hessian[:3, :3] = (pulls[0] + pulls[1]) / 4 * (determinant - squares) + _both(
            self._of_factor, _DEVIATOR @ pulls
        )
        hessian[:3, :3] += (pulls * self._deviator).sum(axis=0) * of_b + work * (
            3.75 * squares - 1.5 * determinant
        )
        # That of the moments' work by E and K, at a constant w.
        mixed = self._w * (_outer(_TRACE, moments) - _PRODUCT.transpose(1, 2, 0) @ moments)
        hessian[:3, :3] -= 1.5 * _both(of_log, (mixed * self._bending).sum(axis=1))
        hessian[:3, 3:] = mixed - 1.5 * _outer(of_log, (moments[:, None] * self._by_bending).sum(axis=0))
        hessian[3:, :3] = hessian[:3, 3:].swapaxes(0, 1)
        return hessian.transpose(2, 0, 1)

    @property
    def tensor(self) -> Array:
        """U as (points, 2, 2)."""
        (xx, yy, xy), ones = self.green.T, 1 + self.area
        return np.moveaxis(
            np.array([[ones + 2 * xx, xy], [xy, ones + 2 * yy]]) / np.sqrt(2 * (ones + xx + yy)), 2, 0
        )


class StretchedRotations:
    """Nodal rotations whose linear shear and bending strains are Green's: the director's tilt β = θ × d becomes Fᵀ β.

    F is taken at each node, so neighbours agree on the shear along their edge. If not, a stretched sheet would lock.
    """

    def __init__(self, cell: ReferenceCell, points: Array, directors: Array) -> None:
        # A hair inside the cell, where a collapsed corner still has a tangent plane.
        places = cell.nodes + 1e-6 * (cell.centre - cell.nodes)
        tangents = mapping.tangents(cell, points - points[:, :1], places)
        gradients = cell.gradients(places) @ np.linalg.pinv(tangents)
        # The rotation of the node a gains Σ_b levers_ab (u_b · β_a).
        levers = np.cross(directors[:, :, None], gradients)
        self._shape = (
            read_only(levers.reshape(len(points), -1)),
            read_only(directors.reshape(len(points), -1)),
        )

    def applied(self, local: Array) -> Array:
        """The element vectors with those rotations."""
        kernels.stretched(self._shape, read_only(local), found := local.copy())
        return found

    def chained(self, local: Array, forces: Array, tangents: Array | None) -> tuple[Array, Array | None]:
        """The derivatives by `local`, from those by the `applied` vectors."""
        given = read_only(forces), read_only(np.empty((0, 0, 0)) if tangents is None else tangents)
        found = np.empty(forces.shape), np.empty(given[1].shape)
        kernels.chained(self._shape, read_only(local), given, found)
        return found[0], None if tangents is None else found[1]
