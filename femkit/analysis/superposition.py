"""The equation of motion in modal coordinates, with the static response of the modes that are left out."""

from functools import cached_property

import numpy as np
from scipy import linalg

from femkit._arrays import Array, whole
from femkit.analysis.modal import find_modes, shifted_solver
from femkit.errors import InputError
from femkit.linalg.choice import SolverType
from femkit.linalg.stiffness import StiffnessSolver
from femkit.model.linearised import Linearised
from femkit.model.motion_equation import Dynamics
from femkit.results.modes import ModalResult, ModeSet

_REFINEMENTS = 300
# A displacement with no mass gets so little that its ω² is this many times the highest mode's.
_MASSLESS = 1e8


class Flexibility:
    """The static response of all that lies outside the lowest `modes`: (K⁻¹ − Φ Λ⁻¹ Φᵀ) f, for a free body too."""

    def __init__(self, system: Linearised, modes: ModeSet, route: SolverType = "auto") -> None:
        self._system, self._modes, self._route = system, modes, route
        self._inertia = system.mass @ modes.vectors

    @cached_property
    def _solver(self) -> tuple[float, StiffnessSolver]:
        system = self._system
        if (self._modes.values <= 0).any():
            return shifted_solver(system, self._route)
        return 0.0, system.solver(self._route, system.stiffness)

    def residual(self, forces: Array) -> Array:
        """For columns of forces."""
        vectors, motion = self._modes.vectors, np.zeros(forces.shape)
        left = self._system.constraints.space.condense(forces - self._inertia @ (vectors.T @ forces))
        if not left.any():
            return motion
        shift, solver = self._solver
        modal = (
            vectors.T
            @ forces
            / np.sqrt(np.where(self._modes.values > 0, self._modes.values, np.inf))[:, None]
        )
        # Of a load that only accelerates a free body, nothing is left but round-off.
        noise = 1e-20 * ((vectors.T @ forces) ** 2).sum(axis=0) / (abs(shift) or np.inf)
        for _ in range(_REFINEMENTS):
            right = left - shift * (self._system.mass @ motion)
            better = solver.approximate(right) if solver.route == "direct" else solver.solve(right).motions
            better -= vectors @ (self._inertia.T @ better)
            change, work = (np.abs(np.einsum("ij,ij->j", left, each)) for each in (better - motion, better))
            motion = better
            if not shift or (change <= 1e-8 * (work + (modal**2).sum(axis=0)) + noise).all():
                return motion
        raise InputError(
            f"The {len(self._modes.values)} modes leave out a rigid-body mode or a mechanism. Ask for more."
        )

    def whole(self, forces: Array) -> Array:
        """The elastic part of the static response."""
        values, vectors = self._modes.values, self._modes.vectors
        return self.residual(forces) + vectors @ (
            vectors.T @ forces / np.where(values, values, np.inf)[:, None]
        )


def modal_damping(dynamics: Dynamics, values: Array, vectors: Array, count: int) -> Array:
    """Φᵀ C Φ with the modal ratios. Vectors past the first `count` take the last ratio."""
    ratios = np.zeros(count) + sum(each.of_modes(count) for each in dynamics.modal_damping)
    ratios = np.pad(ratios, (0, len(values) - count), mode="edge")
    of_mass, of_stiffness = dynamics.rayleigh
    matrix = np.diag(2 * ratios * np.sqrt(np.abs(values)) + of_mass + of_stiffness * values)
    return matrix if dynamics.dashpots is None else matrix + vectors.T @ (dynamics.dashpots @ vectors)


class Superposition:
    """q̈ + D q̇ + Λ q = Φᵀ f. The displacement is `basis` × (q, g): modes, and then a static shape for each term.

    Dashpots push on the modes that are left out, so the static shapes of their forces join the modes.
    """

    def __init__(self, dynamics: Dynamics, modes: int | ModalResult, route: SolverType) -> None:
        system = dynamics.system
        found = (
            modes._modes
            if isinstance(modes, ModalResult)
            else find_modes(system, whole("modes", modes), route=route)
        )
        if not len(found.values) or not found.lowest:
            raise InputError(
                "modes= needs the model's lowest modes, with none left out. Start the band at zero."
            )
        self._flexibility = Flexibility(system, found, route)
        self.values, self.vectors, self.count = found.values, found.vectors, len(found.values)
        self.complete = self.count >= len(system.pencil.felt) - system.constraints.space.border.shape[1]
        own = [each @ found.vectors for each in (dynamics.dashpots, dynamics.hysteresis) if each is not None]
        if own:
            self._enrich(system, np.hstack([each / (np.abs(each).max() or 1) for each in own]))
        self.hysteresis = np.zeros((len(self.values),) * 2)
        if dynamics.hysteresis is not None:
            self.hysteresis = self.vectors.T @ (dynamics.hysteresis @ self.vectors)
        self.damping = modal_damping(dynamics, self.values, self.vectors, self.count)
        # Modes move about the shape that a slow motion of the supports would give.
        self.offsets = dynamics.offsets
        if self.offsets.any():
            self.offsets = self.offsets - self._flexibility.whole(system.stiffness @ self.offsets)
        self.forcing = self.vectors.T @ dynamics.forcing(self.offsets)
        self._dynamics = dynamics

    @cached_property
    def basis(self) -> Array:
        """The vectors, and for each term the displacement of its supports with the static correction of its forces."""
        return np.hstack([self.vectors, self.offsets + self.correction(self._dynamics.forces)])

    @cached_property
    def steady_basis(self) -> Array:
        """The vectors and offsets, and the corrections of the terms' forces and of the inertia of the offsets."""
        forces = np.hstack([self._dynamics.forces, -(self._dynamics.system.mass @ self.offsets)])
        return np.hstack([self.vectors, self.offsets, self.correction(forces)])

    def _enrich(self, system: Linearised, forces: Array) -> None:
        forces = system.constraints.space.condense(forces)
        sizes, mixes = np.linalg.eigh(forces.T @ forces)
        if not (forces := forces @ mixes[:, sizes > 1e-14 * sizes[-1]]).size:
            return
        shapes = self._flexibility.residual(forces := forces / np.linalg.norm(forces, axis=0))
        energies, mixes = np.linalg.eigh(shapes.T @ (system.stiffness @ shapes))
        retained = (
            (self.vectors.T @ forces)[self.values > 0] ** 2 / self.values[self.values > 0, None]
        ).sum()
        kept = energies > 1e-10 * (energies[-1] + retained)
        if not kept.any():
            return
        shapes = shapes @ mixes[:, kept] / np.sqrt(energies[kept])
        masses, mixes = linalg.eigh(shapes.T @ (system.mass @ shapes))
        top = max(self.values.max(), 0) or float(
            np.abs(system.stiffness.diagonal()).sum() / system.mass.diagonal().sum()
        )
        values = 1 / np.maximum(masses[::-1], 1 / (_MASSLESS * top))
        self.vectors = np.hstack([self.vectors, shapes @ mixes[:, ::-1] * np.sqrt(values)])
        self.values = np.concatenate([self.values, values])

    def correction(self, forces: Array) -> Array:
        """The static response to columns of forces that the vectors do not give."""
        extra = self.vectors[:, self.count :]
        return self._flexibility.residual(forces) - extra @ (
            extra.T @ forces / self.values[self.count :, None]
        )

    def static(self, forces: Array) -> Array:
        """The elastic response to columns of forces."""
        return self._flexibility.whole(forces)

    def project(self, system: Linearised, displacement: Array) -> Array:
        """The coordinates of a displacement; through K for the added vectors, whose mass may be nominal."""
        coordinates = self.vectors.T @ (system.mass @ displacement)
        coordinates[self.count :] = (
            self.vectors[:, self.count :].T @ (system.stiffness @ displacement) / self.values[self.count :]
        )
        return coordinates
