"""From the lines of load and support keywords to the entries of ledgers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from femkit._arrays import Array
from femkit.io.deck.amplitudes import Amplitudes
from femkit.io.deck.cards import Card, Row, real
from femkit.io.deck.context import Context
from femkit.io.deck.element_types import SHEETS
from femkit.io.deck.geometry import BOTTOM, TOP
from femkit.io.deck.initial_state import OF_ELEMENTS
from femkit.io.deck.joints import TEMPERATURE, Joints, motion_of
from femkit.io.deck.load_table import LoadTable
from femkit.io.deck.names import NOTHING, joined, visible
from femkit.io.deck.numeric_blocks import regular_table
from femkit.io.deck.shell_data import temperatures_through
from femkit.mesh.regions import Region

if TYPE_CHECKING:
    from femkit.io.deck.submodels import Submodels

# The ledgers that each keyword writes to. Keys are 8 × node + motion, 8 × element + side, or a body load's number.
LOAD_KEYWORDS = {
    "BOUNDARY": ("held",),
    "CLOAD": ("force",),
    "DLOAD": ("pressure", "edge", "body"),
    "DSLOAD": ("pressure", "edge", "body"),
    "TEMPERATURE": ("temperature", "gradient"),
    "CFLUX": ("power",),
    "DFLUX": ("flux", "source"),
    "DSFLUX": ("flux",),
    "FILM": ("film",),
    "SFILM": ("film",),
    "RADIATE": ("radiation",),
    "SRADIATE": ("radiation",),
}
_ON_HEATED_FACES = ("flux", "film", "radiation")
_ALONG_AXES, _TRACTIONS = ("PX", "PY", "PZ", "BX", "BY", "BZ"), ("TRVEC", "TRSHR")
_LAST_FREEDOM = 30  # In Abaqus, that of the last temperature through a shell.
BOUNDARY_WORDS = {
    "ENCASTRE": (0, 1, 2, 3, 4, 5),
    "PINNED": (0, 1, 2),
    "XSYMM": (0, 4, 5),
    "YSYMM": (1, 3, 5),
    "ZSYMM": (2, 3, 4),
    "XASYMM": (1, 2, 3),
    "YASYMM": (0, 2, 4),
    "ZASYMM": (0, 1, 5),
}


class BodyLoad(NamedTuple):
    """Gravity along `axis`, or spin about it through `centre`; or a force for each unit of length or of volume;
    or a traction on a `surface`.

    A traction `turns` with the surface, and if it `stretches` it acts on the deformed area.
    """

    row: Row
    elements: Array
    axis: Array
    centre: Array | None
    surface: Region | None = None
    turns: bool = False
    stretches: bool = False


class LoadParser:
    """Reads one card at a time."""

    def __init__(self, context: Context, joints: Joints, amplitudes: Amplitudes) -> None:
        self._context, self._geometry, self._joints, self._amplitudes = (
            context,
            context.geometry,
            joints,
            amplitudes,
        )
        self.refusals, self.step_number, self._has_gradient = context.refusals, 0, False
        self.bodies: dict[int, BodyLoad] = {}
        # A radiating face's `extras` are its emissivity plus twice the number of its cavity here.
        self.cavities: list[str | None] = [None]
        self._spins: dict[tuple[int, int], bytes] = {}
        self._body_numbers: dict[tuple[Any, ...], int] = {}

    def read(self, card: Card) -> Iterator[tuple[str, LoadTable]]:
        """The entries of a card, with the name of each one's ledger."""
        amplitude = self._amplitudes.number(card)
        if "SUBMODEL" in card:
            name, keys, values = self._driven(card)
            yield name, LoadTable(keys, values, np.full(len(keys), amplitude), 0 * values)
            return
        if "STEP" in card or "SCALE" in card:
            raise card.error(f"STEP and SCALE on {card.spelt} go with SUBMODEL.")
        if card.keyword == "TEMPERATURE":
            nodes, *columns = self._temperatures(card)
            self._has_gradient |= bool(columns[1].any())
            # Once there has been a gradient, a line without one takes it away.
            for name, values in zip(LOAD_KEYWORDS[card.keyword][: 1 + self._has_gradient], columns):
                yield (
                    name,
                    LoadTable(nodes.astype(np.int64), values, np.full(len(nodes), amplitude), 0 * values),
                )
            return
        rows = list(card.rows())
        reader = {"BOUNDARY": self._boundary, "CLOAD": self._forces, "CFLUX": self._powers}
        for load_kind, keys, values, *extras in reader.get(card.keyword, self._on_elements)(card, rows):
            yield (
                load_kind,
                LoadTable(
                    keys, values, np.full(len(keys), amplitude), extras[0] if extras else np.zeros(len(keys))
                ),
            )
        if card.keyword in ("CLOAD", "DLOAD", "CFLUX", "DFLUX"):
            self._mention_repeats(card, rows)

    @cached_property
    def _submodels(self) -> "Submodels":
        from femkit.io.deck.submodels import Submodels

        return Submodels(self._context, self._joints.transforms)

    def _driven(self, card: Card) -> tuple[str, Array, Array]:
        """The ledger, the keys and the values of a card that a global result drives."""
        rows = list(card.rows())
        if "FIXED" in card or not rows:
            raise card.error(f"{card.spelt}, SUBMODEL needs data lines, and takes no FIXED.")
        if card.keyword == "BOUNDARY":
            keys = next(self._boundary(card, rows))[1]
            return "held", keys, self._submodels.motions(card, keys)
        if card.keyword == "TEMPERATURE":
            nodes = self._geometry.nodes.targets(card, rows)[1]
            return "temperature", nodes, self._submodels.at_nodes(card, nodes, "temperature")[:, 0]
        keys = self._places(card, "surface", rows)[1]
        return "pressure", keys, self._submodels.pressures(card, keys)

    def _mention_repeats(self, card: Card, rows: list[Row]) -> None:
        names = self._geometry.nodes if card.keyword in ("CLOAD", "CFLUX") else self._geometry.elements
        for row in rows if names.repeating and not self._context.tree.abaqus else ():
            if row.word(0) in names.repeating and row.word(1) not in ("GRAV", "CENTRIF"):
                self._context.note(
                    f"The set {row.word(0)} lists some members twice. Each is loaded once, and in CalculiX twice."
                )

    def initial_conditions(self) -> dict[str, Array]:
        """The "temperature" of each node, and its six components of "displacement" and "velocity", if given."""
        fields: dict[str, Array] = {}
        count, transforms = len(self._geometry.points), self._joints.transforms
        for card in self._context.tree.cards("INITIALCONDITIONS"):
            if card.need("TYPE") in OF_ELEMENTS:
                continue
            if (kind := card.need("TYPE").lower()) == "temperature":
                nodes, values, gradients = self._temperatures(card)
                if gradients.any():
                    self._context.refusals.add(card, "an initial temperature gradient through a shell")
                fields.setdefault(kind, np.zeros(count))[nodes] = values
                continue
            lines, nodes = self._geometry.nodes.targets(card, rows := list(card.rows()))
            motions = np.array([motion_of(row.at_most(3), 1) for row in rows], dtype=int)[lines]
            if (motions == TEMPERATURE).any() or transforms.frame_numbers[nodes].any():
                self._context.refusals.add(card, f"an initial {kind} in local axes, or of a temperature")
                continue
            values = np.array([row.number(2, 0.0) for row in rows])[lines]
            fields.setdefault(kind, np.zeros((count, 6)))[transforms.resolve(nodes, motions)] = values
        return fields

    def _boundary(self, card: Card, rows: list[Row]) -> Iterator[tuple[Any, ...]]:
        held, values = np.zeros((len(rows), 8), dtype=bool), np.zeros(len(rows))
        first_lines: dict[tuple[str, ...], int] = {}
        alike = [first_lines.setdefault(tuple(row.fields[1:]), line) for line, row in enumerate(rows)]
        for line in first_lines.values():
            if (word := (row := rows[line]).word(1)) in BOUNDARY_WORDS:
                held[line, list(BOUNDARY_WORDS[word])] = True
                continue
            if word and real(word) is None:
                raise row.error(
                    f"{word[:40]!r} is no degree of freedom, and none of {', '.join(BOUNDARY_WORDS)}."
                )
            first, last = row.at_most(4).whole(1), row.whole(2, 0) or row.whole(1)
            motions = [
                TEMPERATURE if n in (0, 11) else n - 1
                for n in range(first, min(last, 11) + 1)
                if n < 7 or n == 11
            ]
            if not motions:
                raise row.error(
                    f"there is no degree of freedom from {first} to {last}: 1 to 6 are motions, 11 is the temperature."
                )
            if first < 7 and last > _LAST_FREEDOM:
                row.warn(
                    f"{last} is read as the last degree of freedom to hold. If it is a force, *CLOAD is missing."
                )
            held[line, motions], values[line] = True, row.number(3, 0.0)
        (lines, nodes), held, values = self._geometry.nodes.targets(card, rows), held[alike], values[alike]
        entry, own = np.nonzero(held[lines] & self._joints.used[nodes, None])
        keys = 8 * nodes[entry] + own
        self._require_coupled(card, keys)
        if "FIXED" not in card:
            yield "held", keys, values[lines[entry]]
            return
        if (own == TEMPERATURE).any():
            self._context.refusals.add(card, "*BOUNDARY, FIXED on a temperature")
        yield "held", keys, np.zeros(len(keys)), np.full(len(keys), float(self.step_number))

    def _require_coupled(self, card: Card, keys: Array) -> None:
        if self._joints.uncoupled and np.isin(keys, self._joints.uncoupled).any():
            self._context.refusals.add(
                card, f"{card.spelt} on a rotation that its *DISTRIBUTING does not list"
            )

    def _forces(self, card: Card, rows: list[Row]) -> Iterator[tuple[Any, ...]]:
        motions = np.array([motion_of(row.at_most(3), 1) for row in rows], dtype=int)
        if (motions == TEMPERATURE).any():
            raise rows[int(motions.argmax())].error("*CLOAD acts on the motions 1 to 6. Heat takes *CFLUX.")
        values = np.array([row.number(2) for row in rows])
        lines, nodes = self._geometry.nodes.targets(card, rows)
        self._require_used(rows, lines, nodes, values[lines])
        self._require_coupled(card, (8 * nodes + motions[lines])[values[lines] != 0])
        yield "force", 8 * nodes + motions[lines], values[lines]

    def _require_used(self, rows: Sequence[Row], lines: Array, nodes: Array, values: Array) -> None:
        if (lost := ~self._joints.used[nodes] & (values != 0)).any():
            number = self._geometry.node_ids[nodes[lost.argmax()]]
            raise rows[lines[lost.argmax()]].error(
                f"this loads node {number}, which no element or constraint uses."
            )

    def _powers(self, card: Card, rows: list[Row]) -> Iterator[tuple[Any, ...]]:
        values = np.array([row.at_most(3).number(2) for row in rows])
        lines, nodes = self._geometry.nodes.targets(card, rows)
        self._require_used(rows, lines, nodes, values[lines])
        yield "power", nodes, values[lines]

    def _temperatures(self, card: Card) -> tuple[Array, Array, Array]:
        if (table := regular_table(card, 2)) is not None and table.shape[1] == 2:
            nodes = self._geometry.nodes.indexes[card.scope].find(table[:, 0].astype(np.int64))
            if nodes.min() >= 0:
                return nodes, table[:, 1], np.zeros(len(nodes))
        return temperatures_through(self._context, card, list(card.rows()))

    def _on_elements(self, card: Card, rows: list[Row]) -> Iterator[tuple[Any, ...]]:
        geometry, load_kind = self._geometry, LOAD_KEYWORDS[card.keyword][0]
        kinds: dict[str, list[Row]] = {}
        for row in rows:
            label = row.word(1)
            if label in ("GRAV", "CENTRIF", *_TRACTIONS, *_ALONG_AXES):
                yield "body", np.array([self._body(card, row)]), np.array([row.number(2)])
                continue
            name = row.word(0)
            # CalculiX takes a surface wherever it takes a set.
            on_surface = card.keyword in ("DSLOAD", "DSFLUX", "SFILM", "SRADIATE") or (
                name in geometry.surfaces
                and (len(label) == 1 or label == "RCR" or name not in geometry.elements)
            )
            kind = {"BF": "source", "EDNOR": "edge"}.get(
                label.rstrip("123456"), "surface" if on_surface else "faces"
            )
            kinds.setdefault(kind, []).append(row.at_most(4 if load_kind in ("film", "radiation") else 3))
        for kind, own in kinds.items():
            lines, keys = self._places(card, kind, own)
            if (bare := self._context.cells[keys // 8] < 0).any():
                self._context.require_cells(own[lines[bare.argmax()]], keys[bare] // 8)
            if load_kind == "radiation":
                yield load_kind, keys, *np.array([self._radiation(card, row) for row in own])[lines].T
                continue
            columns = [
                np.array(
                    [row.number(index, None if index == 2 or load_kind == "film" else 0.0) for row in own]
                )[lines]
                for index in (2, 3)
            ]
            yield kind if kind in ("source", "edge") else load_kind, keys, *columns

    def _radiation(self, card: Card, row: Row) -> tuple[float, float]:
        """The sink temperature, which a cavity's face may leave out, and the `extras`."""
        from femkit.io.deck.thermal import physical_constants

        zero = physical_constants(self._context, card)["absolute_zero"]
        cavity = card.get("CAVITY", "CR") if row.word(1).endswith("CR") else None
        sink, emissivity = row.number(2, 0.0 if cavity else None), row.number(3)
        if not 0 <= emissivity <= 1:
            raise row.error(f"an emissivity lies between 0 and 1, not at {emissivity:g}.")
        if sink < zero and not cavity and "AMPLITUDE" not in card:
            raise row.error(f"the sink temperature {sink:g} is below the ABSOLUTE ZERO of {zero:g}.")
        self.cavities += [cavity] * (cavity not in self.cavities)
        return sink, emissivity + 2 * self.cavities.index(cavity)

    def _places(self, card: Card, kind: str, rows: list[Row]) -> tuple[Array, Array]:
        """The keys that lines name, each with its line."""
        geometry = self._geometry
        if kind == "surface" or (kind, card.keyword) == ("edge", "DSLOAD"):
            faces = [geometry.surface(row, card.scope, row.word(0)) for row in rows]
            for row, own in zip(rows, faces) if kind == "edge" else ():
                if not (geometry.is_family(*SHEETS)[own // 8] & (own % 8 < BOTTOM)).all():
                    raise row.error("EDNOR is for the edges of shells.")
            return np.arange(len(rows)).repeat([len(each) for each in faces]), joined(faces)
        lines, elements = geometry.elements.targets(card, rows)
        if kind == "source":
            return lines, 8 * elements
        sheet, beam = geometry.is_family(*SHEETS)[elements], geometry.is_family("beam")[elements]
        if kind == "edge":
            if not sheet.all():
                raise rows[lines[sheet.argmin()]].error("EDNOR is for the edges of shells.")
            return lines, geometry.faces(rows, lines, elements, [f"E{row.word(1)[-1]}" for row in rows])
        keys, labels = 8 * elements, [f"S{row.word(1)[1:]}" for row in rows]
        if LOAD_KEYWORDS[card.keyword][0] in _ON_HEATED_FACES:
            cavity = np.array([each.endswith("CR") for each in labels])[lines]
            labels = [each.removesuffix("CR") for each in labels]
            sides = np.array([{"S1": 0, "S2": 1, "S3": 2, "S5": 4}.get(each, -1) for each in labels])[lines]
            if (wrong := beam & (sides < 0)).any():
                raise rows[lines[wrong.argmax()]].error("the faces of a beam are 1, 2, 3 and 5.")
            if (beam & cavity).any():
                self._context.refusals.add(card, "beams in a cavity")
            keys[beam] += sides[beam]
            keys[~beam] = geometry.faces(rows, lines[~beam], elements[~beam], labels)
            return lines, keys
        # Whatever its number, a pressure on a shell acts along the normal; on a beam, along an axis of its section.
        keys[sheet] += BOTTOM
        sides = np.array([{"S1": 0, "S2": 1}.get(label, TOP) for label in labels], dtype=int)[lines]
        if (wrong := beam & (sides == TOP)).any():
            raise rows[lines[wrong.argmax()]].error("a beam takes P1 or P2.")
        keys[beam] += sides[beam]
        other = ~(sheet | beam)
        keys[other] = geometry.faces(rows, lines[other], elements[other], labels)
        return lines, keys

    def _body(self, card: Card, row: Row) -> int:
        """Gravity and traction are redefined by their place and direction, and spin by its set."""
        spin, name, names = row.word(1) == "CENTRIF", row.word(0), self._geometry.elements
        if row.word(1) in _ALONG_AXES:
            numbers = np.eye(3)[_ALONG_AXES.index(row.at_most(3).word(1)) % 3]
        else:
            numbers = np.array(row._replace(fields=["", "", *row.fields[2:]]).numbers(9 if spin else 6)[3:])
        if not 0 < (length := np.linalg.norm(numbers[-3:])) < np.inf:
            raise row.error(f"{row.word(1)} needs a direction that is not zero.")
        axis = numbers[-3:] / length
        every = np.arange(len(self._geometry.element_ids))
        surface = self._context.region(row, card.scope, name) if row.word(1) in _TRACTIONS else None
        elements = NOTHING if surface is not None else names.members(row, card.scope, name) if name else every
        key = (
            row.word(1),
            visible(card.scope, name, names),
            *(() if spin else (axis.round(9) + 0.0).tolist()),
        )
        number = self._body_numbers.setdefault(key, len(self._body_numbers))
        follows = (card.get("FOLLOWER") != "NO" or row.word(1) == "TRSHR", not card.says("CONSTANTRESULTANT"))
        body = BodyLoad(
            row, elements, axis, numbers[:3] if spin else None, surface, *follows * (surface is not None)
        )
        step = (
            next(index for index, cards in enumerate(self._context.tree.steps) if card in cards)
            if spin
            else 0
        )
        if spin and self._spins.setdefault((step, number), numbers.tobytes()) != numbers.tobytes():
            self._context.refusals.add(row, "two CENTRIF loads about different axes on one set in one step")
        self.bodies = {**self.bodies, number: body}
        return number
