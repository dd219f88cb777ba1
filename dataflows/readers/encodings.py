"""Which encoding a text is in. Unicode shows itself; a code page is chosen only if its reading stands out."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dataflows.errors import UnreadableFile
from dataflows.readers.notes import NORMALISED
from dataflows.readers.options import CHOICES, OptionNeeded

if TYPE_CHECKING:
    from dataflows.readers.sheets import File, Upload

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Code page -> countries -> the letters beyond ASCII that are written there.
_ALPHABETS = {
    "windows-1250": {
        "PL": "ąćęłńóśźż",
        "CZ": "áčďéěíňóřšťúůýž",
        "SK": "áäčďéíĺľňóôŕšťúýž",
        "HU": "áéíóöőúüű",
        "SI HR RS BA ME": "čćđšž",
        "RO": "ăâîşţ",
        "AL": "çë",
    },
    "windows-1251": {"BG MK": "абвгдежзийклмнопрстуфхцчшщъьюяѓѕјљњќџ"},
    "windows-1252": {
        "AT DE LI": "äöüßé",
        "FR": "àâæçéèêëîïôœùûüÿ",
        "BE LU CH": "àâäçéèêëîïôöœùûüß",
        "NL": "áâéèêëïóöúûü",
        "ES": "áàçéèíïñóòúü",
        "PT": "áàâãçéêíóôõú",
        "IT MT": "àéèìòù",
        "IE": "áéíóú",
        "DK NO": "æøåéá",
        "SE FI": "åäöé",
        "IS": "áæðéíóöúýþ",
    },
    "windows-1253": {"EL GR CY": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ"},
    "windows-1254": {"TR": "çğıİöşüâ"},
    "windows-1257": {"EE": "äöõüšž", "LV": "āčēģīķļņšūž", "LT": "ąčęėįšųūž"},
}
_PUNCTUATION = "\xa0\xad€§°²³«»‘’‚“”„–—…•·×±©®ºª"
_MIXED_SCRIPTS = re.compile("[a-zA-Z][\u0370-\u04ff]|[\u0370-\u04ff][a-zA-Z]")
_NO_WORD = re.compile("[\xc0-\u024f]{5}|[^\\W\\d][€§²³«»±©®][^\\W\\d]")
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
_ENOUGH_WORDS = 5000


def unicode_form(head: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes show, if any.

    They show it by a byte-order mark, or by the zero bytes of UTF-16 that lacks one.
    """
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def chunks(path: Path) -> Iterator[bytes]:
    """Yield a file's content, a megabyte at a time."""
    with path.open("rb") as stream:
        yield from iter(partial(stream.read, 1 << 20), b"")


def of_text_file(upload: Upload, file: File) -> str:
    """Return the encoding of a CSV or JSON file."""
    with file.path.open("rb") as stream:
        marked = unicode_form(stream.read(400))
    if marked and not decodes(chunks(file.path), marked):
        raise UnreadableFile(
            f"{file.name} is truncated or damaged: it is not valid {marked.upper()} throughout."
        )
    return marked or choose(upload, file.name, partial(chunks, file.path))


def choose(upload: Upload, name: str, content: Callable[[], Iterable[bytes]], declared: str = "") -> str:
    """Choose the encoding of a text that has no byte-order mark, or raise OptionNeeded.

    It is UTF-8 if it is valid as that, which text in a code page next to never is. After that come the user's
    option, the encoding that the file declares, and the code page that suits its words.
    """
    if decodes(content(), "utf-8"):
        return "utf-8"
    if not upload.dataset:
        return "latin-1"  # official names are ASCII, and recognising needs no more
    if upload.options.encoding and not decodes(content(), upload.options.encoding):
        raise OptionNeeded(
            "encoding", f"{name} is not in {upload.options.encoding}. Choose another encoding."
        )
    if not upload.options.encoding and declared and decodes(content(), declared):
        return declared
    encoding = upload.options.encoding or _code_page(name, _words(content()), upload.country)
    if not decodes(content(), encoding):
        raise OptionNeeded("encoding", f"{name} mixes several encodings. Save it as UTF-8.")
    upload.notes.add(NORMALISED, f"The text of {name} was converted from {encoding} to Unicode.")
    return encoding


def decodes(content: Iterable[bytes], encoding: str) -> bool:
    """Tell whether all of the content is valid in this encoding."""
    try:
        for _ in codecs.iterdecode(content, encoding):
            pass
    except UnicodeError:
        return False
    return True


def _words(content: Iterable[bytes]) -> bytes:
    """Return a sample of the words that are not ASCII."""
    words: dict[bytes, None] = {}
    for chunk in content:
        if not chunk.isascii():
            words.update(dict.fromkeys(_WORD.findall(chunk)))
        if len(words) > _ENOUGH_WORDS:
            break
    return b" ".join(words)


def _code_page(name: str, words: bytes, country: str) -> str:
    """Return the code page in which the words are of the country's language.

    Failing that, it is the only one in which they are of any one language.
    """
    readings = {page: words.decode(page, errors="replace") for page in _ALPHABETS}
    fitting = {}
    for page, text in readings.items():
        if _MIXED_SCRIPTS.search(text) or _NO_WORD.search(text):
            continue
        used = {character for character in text if not character.isascii()}
        for countries, letters in _ALPHABETS[page].items():
            if used <= {*letters, *letters.upper(), *_PUNCTUATION}:
                if country in countries.split():
                    return page
                fitting[text] = page
    if len(fitting) == 1:
        return fitting.popitem()[1]
    strays = [word for word in words.split() if not decodes([word], "utf-8")]
    if 0 < len(strays) <= len(words.split()) / 2:  # any code page would garble the other words
        raise UnreadableFile(
            f"{name} mixes UTF-8 with another encoding, as in “{strays[0].decode(errors='replace')}”. "
            "Type such words again, and save it as UTF-8."
        )
    # The user is shown the word whose readings differ most.
    words_by_page = [text.split(" ") for text in readings.values()]
    telling = max(zip(*words_by_page, strict=True), key=lambda spellings: len(set(spellings)))
    word_in = dict(zip(readings, telling, strict=True))
    choices = {page: f"{label}: {word_in[page]}" for page, label in CHOICES["encoding"].items()}
    likely_pages = list(fitting.values())[:3] if fitting else list(readings)
    examples = " or ".join(f"“{word_in[page]}” in {page}" for page in likely_pages)
    raise OptionNeeded(
        "encoding",
        f"{name} is not in UTF-8, and its encoding is uncertain: one word reads {examples}. "
        "Choose the encoding, or save the file as UTF-8.",
        choices,
    )
