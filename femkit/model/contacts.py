"""The contacts of a structure, made ready for the Newton loop."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from femkit._arrays import Array
from femkit._progress import stage
from femkit.assembly.parts import Part
from femkit.contact.contact import Contact, ReferencePoint
from femkit.contact.gap import Gap
from femkit.contact.obstacles import Obstacle
from femkit.contact.surface import faces_or_none
from femkit.errors import InputError
from femkit.model.floating import floating_shares, independent, rigid_freedoms
from femkit.model.free_motion import rigid_body_mode_error
from femkit.model.structure import Structure

if TYPE_CHECKING:
    from femkit.contact.interfaces import Interfaces


def contacts_of(structure: Structure) -> list[Contact | Gap]:
    """In the model's order."""
    return [part for part in structure.parts if isinstance(part, Contact | Gap)]


def needs_newton(structure: Structure) -> bool:
    """Whether even small displacement must be solved in increments, for the materials or for a contact."""
    return structure.has_history or bool(structure.origins) or not has_plain_contact(structure)


def has_plain_contact(structure: Structure) -> bool:
    """Whether the active-set solver can take every contact."""

    def is_plain(contact: Contact | Gap) -> bool:
        if isinstance(contact, Gap):
            return False
        regions = [each for each in (contact.region, contact.other) if not isinstance(each, Obstacle)]
        sides = (faces_or_none(structure, each) for each in regions)
        return contact._is_plain and all(side is not None and not side.two_sided.any() for side in sides)

    return all(map(is_plain, contacts_of(structure)))


def with_points(usual: Sequence[Part], connections: Sequence[Part]) -> tuple[Part, ...]:
    """A step's connections, with the reference points of the model's `usual` rigid surfaces that it leaves out."""
    parts, place = list(connections), 0
    for part in usual:
        if part in parts:
            place = parts.index(part) + 1
        elif isinstance(part, Contact) and isinstance(part.other, Obstacle) and part.other.reference:
            parts.insert(place, ReferencePoint(part.other))
            place += 1
    return tuple(parts)


def paired(structure: Structure, floating: Array | float = 0.0) -> "Interfaces":
    """Its contacts. `floating` has each degree of freedom's share in a body that only they hold."""
    from femkit.contact.interfaces import Interfaces

    moving, diagonal = np.zeros(structure.dof_map.size, dtype=bool), np.abs(structure.stiffness.diagonal())
    moving[structure.constraints.space.independent] = True
    with stage("Pairing the contact surfaces"):
        return Interfaces(structure, contacts_of(structure), diagonal, moving, floating + 0 * diagonal)


def interfaces_of(
    structure: Structure, large_displacement: bool, inertia: bool = False
) -> "Interfaces | None":
    """None without contact. A body that no contact could hold is refused by name, unless its `inertia` does."""
    if not contacts_of(structure):
        return None
    if name := structure.linear_only:
        raise InputError(
            f"{name} is for linear statics, with hard frictionless contact between elastic solids at most. With "
            "friction, gaps or any other contact, hold one body with supports instead."
        )
    freedoms = rigid_freedoms(structure)
    interfaces = paired(structure, floating_shares(structure, freedoms))
    for pair in interfaces.pairs:
        if pair.undeformed.pairing is None and not large_displacement:
            raise InputError(
                f"In the {pair.contact.label}, the surfaces face away from each other or lie side by side. Name "
                "opposing faces, and check on which side a rigid surface has the model. Surfaces that meet only "
                "after they have moved far need large displacement."
            )
    if freedoms.size and not inertia:
        freedoms = independent(freedoms, structure.scales)
        slips = interfaces.linear @ freedoms / np.abs(freedoms * structure.scales[:, None]).max()
        squares, mixes = np.linalg.eigh(slips.T @ slips)
        if (unheld := squares < 1e-13 * max(squares[-1], 1)).any() and not _only_points(
            structure, freedoms @ mixes[:, unheld]
        ):
            raise rigid_body_mode_error(structure, freedoms @ mixes[:, unheld])
    return interfaces


def _only_points(structure: Structure, motions: Array) -> bool:
    """A rigid surface that touches at one node may turn about it, which does no harm."""
    sizes = np.abs(motions).max(axis=1) * structure.scales
    return bool(
        sizes[structure.has_elements[structure.dof_map.owners[0]].repeat(3)].max() < 1e-7 * sizes.max()
    )
