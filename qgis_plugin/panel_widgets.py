"""The buttons and texts of the panel. What they do is in panel.py."""

from __future__ import annotations

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from . import scored_lines
from .algorithm import study_filter
from .words import _

# The results' own styles use none of these.
COLOURS = {"score": scored_lines.COLOUR, "committed": "#00a0a0", "excluded": "#6a3d9a"}
_SWATCH_PIXELS = 12
_TOOLS_IN_A_ROW = 2


class PanelWidgets(QWidget):
    """Every text is plain, since messages quote the user's files."""

    def __init__(self) -> None:
        super().__init__()
        self.study = QgsFileWidget()
        self.study.setFilter(study_filter())
        self.study.setDialogTitle(_("Study file"))

        self.tools = {
            "score": QPushButton(_("Score a line")),
            "unmark": QPushButton(_("Remove marks")),
            "committed": QPushButton(_("Mark committed")),
            "excluded": QPushButton(_("Mark excluded")),
        }
        self.off_street = QCheckBox(_("Off the streets, a line is a new path"))
        self.hint = _plain_label()
        self.plan = QPushButton(_("Plan again"))

        self.status = _plain_label()
        self.progress = QProgressBar()
        self.cancel = QPushButton(_("Cancel"))
        self.answer = QPlainTextEdit()
        self.answer.setReadOnly(True)

        self._is_ready = False
        self._lay_out()
        self.show_ready(is_ready=False)
        self.show_busy(is_busy=False)

    def show_ready(self, *, is_ready: bool) -> None:
        """Offer the tools only when there is a study."""
        self._is_ready = is_ready
        for widget in (*self.tools.values(), self.off_street, self.plan):
            widget.setEnabled(is_ready)
        self.show_sentences([] if is_ready else [_("Choose a study file, or make one under Plugins > Ciclovias.")])

    def show_tool(self, chosen: str | None) -> None:
        """Press one tool's button, and say how it is used."""
        for action, button in self.tools.items():
            button.setChecked(action == chosen)

        if chosen is None:
            self.hint.clear()
        elif chosen == "score":
            self.hint.setText(_("Click along the line, and then right-click."))
        else:
            self.hint.setText(_("Click along the streets, or once on a block, and then right-click."))

    def show_busy(self, is_busy: bool) -> None:  # noqa: FBT001
        """Show or hide the progress. The bar only moves to and fro until some is reported."""
        self.progress.setRange(0, 0)
        for widget in (self.status, self.progress, self.cancel):
            widget.setVisible(is_busy)
        if not is_busy:
            self.plan.setEnabled(self._is_ready)

    def show_progress(self, percent: float) -> None:
        """Fill the bar."""
        self.progress.setRange(0, 100)
        self.progress.setValue(int(percent))

    def show_sentences(self, sentences: list[str]) -> None:
        """Show an answer."""
        self.answer.setStyleSheet("")
        self.answer.setPlainText("\n\n".join(sentences))

    def show_error(self, message: str) -> None:
        """Show why there is no answer."""
        self.answer.setStyleSheet("QPlainTextEdit { border: 2px solid #c0392b; }")
        self.answer.setPlainText(message)

    def _lay_out(self) -> None:
        tools = QGridLayout()
        for place, (action, button) in enumerate(self.tools.items()):
            button.setCheckable(True)
            if action in COLOURS:
                button.setIcon(_swatch(COLOURS[action]))
            tools.addWidget(button, *divmod(place, _TOOLS_IN_A_ROW))

        working = QHBoxLayout()
        working.addWidget(self.progress)
        working.addWidget(self.cancel)

        column = QVBoxLayout(self)
        column.addWidget(QLabel(_("Study file")))
        column.addWidget(self.study)
        column.addLayout(tools)
        for widget in (self.off_street, self.plan, self.hint, self.answer, self.status):
            column.addWidget(widget)
        column.addLayout(working)


def _plain_label() -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


def _swatch(colour: str) -> QIcon:
    square = QPixmap(_SWATCH_PIXELS, _SWATCH_PIXELS)
    square.fill(QColor(colour))
    return QIcon(square)
