"""The look of the portal's PDF documents. All text goes through `text`, so none of it is markup."""

from collections.abc import Iterable, Sequence
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from django.core.exceptions import ImproperlyConfigured
from reportlab.lib.colors import HexColor, white
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Table

BRAND, INK, MUTED, RULE, TINT = map(HexColor, ("#0b3c5d", "#1c2630", "#56626e", "#d5dce2", "#eef3f7"))
MARGIN = 20 * mm
WIDTH = A4[0] - 2 * MARGIN - 12  # a frame pads its content by 6 points

# DejaVu covers Greek, Cyrillic and every Latin letter of the EU's languages.
FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "~/Library/Fonts")
SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"

_body = ParagraphStyle("body", fontName=SANS, fontSize=9.5, leading=14, textColor=INK, spaceAfter=6)
_cell = _body.clone("cell", fontSize=8.5, leading=11.5, spaceAfter=0)
STYLES = {
    "body": _body,
    "title": _body.clone("title", fontName=BOLD, fontSize=19, leading=24, textColor=BRAND, spaceAfter=10),
    "heading": _body.clone(
        "heading", fontName=BOLD, fontSize=12, textColor=BRAND, spaceBefore=16, keepWithNext=1
    ),
    "subheading": _body.clone("subheading", fontName=BOLD, spaceBefore=8, spaceAfter=3, keepWithNext=1),
    "note": _cell.clone("note", textColor=MUTED, spaceBefore=4, spaceAfter=4),
    "cell": _cell,
    "label": _cell.clone("label", fontName=BOLD),
    "number": _cell.clone("number", alignment=2),
    "number label": _cell.clone("number label", fontName=BOLD, alignment=2),
    "code": _cell.clone("code", fontName=MONO, fontSize=7),
}


def text(words: object, style: str = "body") -> Paragraph:
    """Return a paragraph in which nothing is taken for markup."""
    _load_fonts()
    return Paragraph(escape(str(words)).replace("\n", "<br/>"), STYLES[style])


def table(rows: Sequence[Sequence[Any]], shares: Sequence[float], header: Sequence[str] = ()) -> Table:
    """Return a table whose columns divide the page's width by `shares`.

    A cell is a number, a text, or what `text` has made.
    """

    def cell(value: Any) -> Any:
        if isinstance(value, int):
            return text(f"{value:,}", "number")
        return value if isinstance(value, Flowable | list) else text(value, "cell")

    lines = [[cell(value) for value in row] for row in rows]
    style: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LINEBELOW", (0, 0), (-1, -1), 0.5, RULE)]
    if header:
        numeric = [isinstance(value, int) for value in rows[0]] if rows else [False] * len(header)
        lines.insert(
            0,
            [text(label, "number label" if n else "label") for label, n in zip(header, numeric, strict=True)],
        )
        style.append(("BACKGROUND", (0, 0), (-1, 0), TINT))
    widths = [WIDTH * share / sum(shares) for share in shares]
    return Table(lines, widths, style=style, repeatRows=bool(header), splitInRow=1)


def facts(pairs: Iterable[tuple[str, Any]]) -> Table:
    """Return a table of labels and their values."""
    return table([(text(label, "label"), str(value)) for label, value in pairs], (1, 3))


def document(title: str, story: Iterable[Flowable]) -> bytes:
    """Return a PDF with the portal's header and footer. The same content gives the same bytes."""

    def frame(canvas: Any, doc: Any) -> None:
        canvas.setFillColor(BRAND)
        canvas.rect(0, A4[1] - 14 * mm, A4[0], 14 * mm, stroke=0, fill=1)
        canvas.setFillColor(white)
        canvas.setFont(BOLD, 12)
        canvas.drawString(MARGIN + 6, A4[1] - 9 * mm, "Noiseport")
        canvas.setFont(SANS, 8)
        canvas.drawRightString(A4[0] - MARGIN - 6, A4[1] - 9 * mm, "Environmental Noise Directive reporting")
        canvas.setFillColor(MUTED)
        canvas.drawString(MARGIN + 6, 11 * mm, "Noiseport is not an EEA product.")
        canvas.drawRightString(A4[0] - MARGIN - 6, 11 * mm, f"Page {doc.page}")

    output = BytesIO()
    margins = {"leftMargin": MARGIN, "rightMargin": MARGIN, "topMargin": 24 * mm, "bottomMargin": MARGIN}
    pages = SimpleDocTemplate(output, pagesize=A4, title=title, author="Noiseport", invariant=1, **margins)
    pages.build([text(title, "title"), *story], onFirstPage=frame, onLaterPages=frame)
    return output.getvalue()


@cache
def _load_fonts() -> None:
    for name in (SANS, BOLD, MONO):
        paths = (path for folder in FONT_FOLDERS for path in Path(folder).expanduser().rglob(f"{name}.ttf"))
        if (path := next(paths, None)) is None:
            raise ImproperlyConfigured(f"PDF documents need the font {name}. Install fonts-dejavu-core.")
        pdfmetrics.registerFont(TTFont(name, str(path)))
