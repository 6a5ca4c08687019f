"""The cards of one material's laws, whose tables may run over temperature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femkit._arrays import Array
from femkit.io.deck.cards import Card, Row

TEST_DATA = ("UNIAXIALTESTDATA", "BIAXIALTESTDATA", "PLANARTESTDATA", "VOLUMETRICTESTDATA")
ON_A_LINE = 8


def records(card: Card, width: int) -> tuple[Array, list[Row]]:
    """Rows of `width` values and a temperature, which a deck gives eight to a line; and each one's first line."""
    rows, lines, table = list(card.rows()), width // ON_A_LINE + 1, []
    if not rows or len(rows) % lines:
        raise card.error(f"{card.spelt} needs {width} value{'s' * (width > 1)}, at most eight to a line.")
    for start in range(0, len(rows), lines):
        *full, last = rows[start : start + lines]
        # The temperature may be the half of a number, above all where it is alone and has no effect.
        last.at_most(width % ON_A_LINE + 1).unsplit(width % ON_A_LINE, plain=len(rows) > lines)
        table.append([value for row in full for value in row.numbers(ON_A_LINE)])
        table[-1] += last.numbers(width % ON_A_LINE + 1)
    return np.array(table), rows[::lines]


def by_temperature(card: Card, width: int, *, single: bool = False) -> dict[float, tuple[Array, list[Row]]]:
    """The values as (rows, width) and their lines, for each temperature. With `single` each has one row."""
    table, rows = records(card, width)
    rises = np.diff(table[:, -1])
    for index in np.flatnonzero(rises <= 0 if single else rises < 0):
        raise rows[index + 1].error(f"the temperatures of {card.spelt} must rise.")
    return {
        table[own[0], -1].item(): (table[own, :-1], [rows[index] for index in own])
        for own in np.split(np.arange(len(rows)), np.flatnonzero(rises) + 1)
    }


@dataclass(eq=False)
class LawCards:
    """What a builder reads. `properties` are the density and the like, for a law that needs no *ELASTIC.

    Reading a table adds its `temperatures`, and the material is then built at each of them.
    """

    material: Card
    cards: Mapping[str, Card]
    abaqus: bool
    properties: Mapping[str, Any] = field(default_factory=dict)
    # The step's tolerance of creep, which is zero where nothing creeps; and whether MODULI=INSTANTANEOUS.
    cetol: float = 0.0
    instantaneous: bool = False
    temperatures: set[float] = field(default_factory=set)

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.cards

    def __getitem__(self, keyword: str) -> Card:
        return self.cards[keyword]

    def constants(self, keyword: str, width: int, temperature: float) -> Array:
        """The `width` values of a card that has one row for each temperature."""
        groups = by_temperature(self[keyword], width, single=True)
        return self._between({key: values[0] for key, (values, _) in groups.items()}, temperature)

    def curve(
        self, keyword: str, temperature: float, check: Callable[[Array, list[Row]], None] | None = None
    ) -> Array:
        """Rows of (stress, strain), from one curve for each temperature. Each is constant past its last row.

        `check` sees the rows of each curve as they are written.
        """
        card = self[keyword]
        groups = by_temperature(card, 2)
        for values, rows in groups.values():
            if check is not None:
                check(values, rows)
            for index in np.flatnonzero(np.diff(values[:, 1]) <= 0):
                raise rows[index + 1].error(
                    f"the plastic strains of {card.spelt}, in its second column, must rise."
                )
        strains = np.unique(np.concatenate([values[:, 1] for values, _ in groups.values()]))
        curves = {key: np.interp(strains, values[:, 1], values[:, 0]) for key, (values, _) in groups.items()}
        return np.column_stack([self._between(curves, temperature), strains])

    def _between(self, table: Mapping[float, Array], temperature: float) -> Array:
        if len(table) > 1:
            self.temperatures.update(table)
        return np.array([np.interp(temperature, list(table), column) for column in zip(*table.values())])
