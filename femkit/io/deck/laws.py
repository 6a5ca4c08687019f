"""Which keywords of a material make which law."""

from collections.abc import Callable

from femkit.errors import FileError, InputError
from femkit.io.deck.law_cards import TEST_DATA, LawCards
from femkit.materials.elastic import Material

# The keyword of each law, in the order in which they build on each other, with those that only it reads.
_FOLLOWERS = {
    "HYPERELASTIC": TEST_DATA,
    "HYPERFOAM": TEST_DATA,
    "PLASTIC": ("CYCLICHARDENING", "RATEDEPENDENT"),
    "DEFORMATIONPLASTICITY": (),
    "DRUCKERPRAGER": ("DRUCKERPRAGERHARDENING",),
    "MOHRCOULOMB": ("MOHRCOULOMBHARDENING",),
    "CREEP": (),
    "VISCOELASTIC": (),
}
LAW_KEYWORDS = {keyword for law, followers in _FOLLOWERS.items() for keyword in (law, *followers)}


def law_at(cards: LawCards, material: Material | None, temperature: float) -> Material | None:
    """The elastic `material` with each law that the cards give."""
    if not cards.cards:
        return material
    from femkit.io.deck import plastic_laws, rubber_laws, viscous_laws

    # Each gives the law at one temperature, from the material so far, which is None if there is no *ELASTIC.
    builders: dict[str, Callable[[LawCards, Material | None, float], Material]] = {
        "HYPERELASTIC": rubber_laws.hyperelastic,
        "HYPERFOAM": rubber_laws.hyperfoam,
        "PLASTIC": plastic_laws.plastic,
        "DEFORMATIONPLASTICITY": plastic_laws.deformation_plasticity,
        "DRUCKERPRAGER": plastic_laws.drucker_prager,
        "MOHRCOULOMB": plastic_laws.mohr_coulomb,
        "CREEP": viscous_laws.creep,
        "VISCOELASTIC": viscous_laws.viscoelastic,
    }
    if viscous_laws.only_creeps(cards):
        cards.cards = {keyword: card for keyword, card in cards.cards.items() if keyword != "PLASTIC"}
    laws = [law for law in _FOLLOWERS if law in cards]
    read = {keyword for law in laws for keyword in (law, *_FOLLOWERS[law])}
    for keyword in cards.cards.keys() - read:
        raise cards[keyword].error(
            f"{cards[keyword].spelt} belongs to a law that this material does not have."
        )
    for law in laws:
        try:
            material = builders[law](cards, material, temperature)
        except FileError:
            raise
        except InputError as error:
            raise cards[law].error(f"in {cards[law].spelt}: {error}") from None
    return material
