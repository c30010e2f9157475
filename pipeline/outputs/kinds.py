"""The kinds of treatment as a legend shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

from pipeline.study.settings import CYCLEWAY, NEW_LINK, Study
from pipeline.words import Words

# From the palettes of Okabe and Ito and of Paul Tol, which hold in colour blindness. Red is for riding untreated.
MENU_COLOURS = ("#0b5cd5", "#009e73", "#e69f00", "#56b4e9", "#332288", "#999933", "#882255")
NEW_LINK_COLOUR = "#c2549d"
PALE_BLUE = "#7fb8f0"
WHITE_IN_PALE = 0.55


@dataclass(frozen=True)
class Kind:
    """`name` is what the column `treatment` holds, and `label` what a person reads."""

    name: str
    label: str
    colour: str

    @property
    def pale(self) -> str:
        """Its colour where it is doubtful."""
        if self.colour == MENU_COLOURS[0]:
            return PALE_BLUE
        channels = bytes.fromhex(self.colour.removeprefix("#"))
        return "#" + bytes(round(value + WHITE_IN_PALE * (255 - value)) for value in channels).hex()


def kinds_of(study: Study, built_names: Iterable[str], words: Words) -> list[Kind]:
    """The menu in its order, so that a kind has one colour in every plan, and then any other kind that is built."""
    built = set(built_names)
    menu = [treatment.name for treatment in study.treatments] or [CYCLEWAY]
    names = [*menu, *sorted(built - {*menu, NEW_LINK})]

    kinds = [
        Kind(name, words.legend[CYCLEWAY] if name == CYCLEWAY else name, colour)
        for name, colour in zip(names, cycle(MENU_COLOURS))
    ]
    if study.candidates or NEW_LINK in built:
        kinds.append(Kind(NEW_LINK, words.legend[NEW_LINK], NEW_LINK_COLOUR))
    return kinds
