"""From *HYPERELASTIC and *HYPERFOAM, with constants or with test data, to their laws."""

import warnings
from collections.abc import Callable, Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from femkit._arrays import Array
from femkit._progress import logger
from femkit.errors import InputError, warn
from femkit.io.deck.cards import Card
from femkit.io.deck.law_cards import TEST_DATA, LawCards
from femkit.materials.elastic import Material
from femkit.materials.hyperelastic import MODELS, Hyperelastic, moduli_at_rest

_MODELS = {name.replace("_", "").upper(): name for name in MODELS if name != "foam"}
# A deck asks for its materials again in each step. Each is fitted, and warns, once.
_BUILT: WeakKeyDictionary[Card, dict[tuple[Hashable, str], Hyperelastic]] = WeakKeyDictionary()


def hyperelastic(cards: LawCards, elastic: Material | None, temperature: float) -> Material:
    """The constants, and then the D's."""
    card = cards["HYPERELASTIC"]
    named = [_MODELS[key] for each in card.parameters if (key := each.replace("-", "")) in _MODELS]
    if len(named) > 1:
        raise card.error(f"{card.spelt} names more than one model.")
    model = named[0] if named else "polynomial"
    order = _order(card, model, elastic)
    if "TESTDATAINPUT" in card:
        return _once(cards, card, (), lambda: _fitted(cards, card, model, order))
    count = MODELS[model][1][order - 1]
    values = _constants(cards, card, count + (3 if model == "yeoh" else order), temperature)

    def build() -> Hyperelastic:
        constants, terms = values[:count], values[count:]
        return Hyperelastic(
            model,
            constants,
            compressibility=_compressibility(cards, model, constants, terms),
            **cards.properties,
        )

    return _once(cards, card, values, build)


def hyperfoam(cards: LawCards, elastic: Material | None, temperature: float) -> Material:
    """Each term's μ and α, and then the Poisson's ratios."""
    card = cards["HYPERFOAM"]
    order = _order(card, "foam", elastic)
    if "TESTDATAINPUT" in card:
        return _once(cards, card, (), lambda: _fitted(cards, card, "foam", order))
    values = _constants(cards, card, 3 * order, temperature)
    (mu, alpha), ratios = np.reshape(values[: 2 * order], (-1, 2)).T.tolist(), values[2 * order :]
    if "POISSON" in card and any(ratios):
        raise card.error("Poisson's ratio is given both by POISSON and in the data.")
    given = card.number("POISSON") or ratios
    return _once(cards, card, values, lambda: Hyperelastic.foam(mu, alpha, given, **cards.properties))


def _order(card: Card, model: str, elastic: Material | None) -> int:
    if elastic is not None:
        raise card.error(
            f"{card.spelt} takes the place of *ELASTIC and of any other elasticity. Keep one of them."
        )
    order, most = card.number("N", 1), len(MODELS[model][1])
    if most == 1 and order == (3 if model == "yeoh" else 1):
        return 1
    if order not in range(1, most + 1):
        raise card.error(f"N is from 1 to {most}, not {order:g}." if most > 1 else "this model takes no N.")
    return int(order)


def _constants(cards: LawCards, card: Card, width: int, temperature: float) -> tuple[float, ...]:
    for keyword in filter(cards.__contains__, TEST_DATA):
        raise cards[keyword].error(f"{cards[keyword].spelt} needs TEST DATA INPUT on {card.spelt}.")
    return tuple(cards.constants(card.keyword, width, temperature).tolist())


def _compressibility(cards: LawCards, model: str, constants: Any, terms: tuple[float, ...]) -> list[float]:
    """A D of zero is incompressible in Abaqus, and stands for a default in CalculiX."""
    card, shear = cards["HYPERELASTIC"], moduli_at_rest(model, constants)[0]
    if not shear > 0:
        return list(terms)  # The material itself refuses this.
    if "POISSON" in card:
        if any(terms):
            raise card.error("the compressibility is given both by POISSON and by a D in the data.")
        if not -1 < (ratio := card.number("POISSON")) <= 0.5:
            raise card.error(f"POISSON must be above −1 and at most 0.5, not {ratio:g}.")
        return [3 * (1 - 2 * ratio) / (shear * (1 + ratio))]
    if cards.abaqus or all(terms):
        return list(terms)
    default = 0.1 / (constants[0] if model == "arruda_boyce" else shear)
    taken = [each or default**power for power, each in enumerate(terms, 1)]
    changed = ", ".join(f"D{index + 1} = {taken[index]:.4g}" for index, each in enumerate(terms) if not each)
    cure = (
        ""
        if terms[0]
        else " That is a Poisson's ratio of 0.475. For an incompressible rubber add POISSON=0.5."
    )
    warn(f"as in CalculiX, a D of zero stands for a default: {changed}.{cure}")
    return taken


def _fitted(cards: LawCards, card: Card, model: str, order: int) -> Hyperelastic:
    from femkit.materials.hyperelastic_fit import fit

    if any(card.rows()):
        raise card.error(f"with TEST DATA INPUT, {card.spelt} has no lines of constants.")
    tables = {
        each.removesuffix("TESTDATA").lower(): _test(cards[each]) for each in TEST_DATA if each in cards
    }
    ratio = card.number("POISSON") if "POISSON" in card else None
    if model == "foam" and ratio is None:
        ratio = _lateral_ratio(tables)
    tests = {name: rows[:, [1, 0]] for name, rows in tables.items()}
    law = fit(model, tests, order, poissons_ratio=ratio, **cards.properties)
    logger.info("%s, line %d: fitted the %s", card.path, card.line, law, extra={"notice": True})
    return law


def _test(card: Card) -> Array:
    """Rows of the stress, the strain and the lateral strain; or of the pressure and the volume ratio."""
    from femkit.materials.hyperelastic_fit import checked_test

    width = 2 if card.keyword == "VOLUMETRICTESTDATA" else 3
    rows = np.array([[row.number(0), row.number(1), *row.numbers(width)[2:]] for row in card.rows()]).reshape(
        -1, width
    )
    try:
        checked_test(card.keyword.removesuffix("TESTDATA").lower(), rows[:, [1, 0]])
    except InputError as error:
        raise card.error(
            f"{error} Each line has the {'stress' if width == 3 else 'pressure'} first."
        ) from None
    return rows


def _lateral_ratio(tables: dict[str, Array]) -> float:
    """The one Poisson's ratio that fits the lateral strains: ε_lateral = −ν / (1 − 2ν) ln J."""
    loaded = {"uniaxial": (1, 2), "biaxial": (2, 1), "planar": (1, 1)}
    rows = [
        (np.log1p(table[:, 2]), np.log1p(table[:, 1:]) @ loaded[name])
        for name, table in tables.items()
        if name in loaded and table[:, 2].any()
    ]
    if not rows:
        return 0.0
    lateral, volume = np.concatenate(rows, axis=1)
    beta = -(lateral @ volume) / (volume @ volume)
    return float(beta / (1 + 2 * beta))


def _once(cards: LawCards, card: Card, values: Hashable, build: Callable[[], Hyperelastic]) -> Hyperelastic:
    """With the card's place in its warnings."""
    known = _BUILT.setdefault(card, {})
    key = values, repr(cards.properties)
    if key not in known:
        first = all(values != other for other, _ in known)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            known[key] = build()
        for each in caught * first:
            card.warn(str(each.message))
    return known[key]
