"""The treatments as a legend shows them."""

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
class TreatmentStyle:
    """`name` is what the column `treatment` holds, and `label` what a person reads."""

    name: str
    label: str
    colour: str

    @property
    def pale(self) -> str:
        """Its colour where it is sensitive to the sample."""
        if self.colour == MENU_COLOURS[0]:
            return PALE_BLUE

        channels = bytes.fromhex(self.colour.removeprefix("#"))
        paler = [round(channel + WHITE_IN_PALE * (255 - channel)) for channel in channels]
        return "#" + bytes(paler).hex()


def treatment_styles(study: Study, built_names: Iterable[str], words: Words) -> list[TreatmentStyle]:
    """The study's treatments in its order, so that each has one colour in every plan, and then any other built."""
    built = set(built_names)
    offered = [treatment.name for treatment in study.treatments] or [CYCLEWAY]
    others = sorted(built - {*offered, NEW_LINK})

    styles = []
    for name, colour in zip(offered + others, cycle(MENU_COLOURS)):
        label = words.legend[CYCLEWAY] if name == CYCLEWAY else name
        styles.append(TreatmentStyle(name, label, colour))

    if study.candidates or NEW_LINK in built:
        styles.append(TreatmentStyle(NEW_LINK, words.legend[NEW_LINK], NEW_LINK_COLOUR))
    return styles
