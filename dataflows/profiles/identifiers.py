"""Old unique codes as today's identifiers. The mapping is kept with the import that made it."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable
from itertools import count

from dataflows.conventions import defuse
from dataflows.models import ImportNote, Revision
from dataflows.profiles.listings import is_option_on
from dataflows.profiles.source_forms import SourceForm
from dataflows.readers.notes import NORMALISED
from dataflows.readers.sheets import Upload

MAPPING = "identifier-mapping"  # the notes that hold it, as JSON. No rule reports them.

# The number that an old code would like to have in its new identifier, or None if it is no such code.
Converter = Callable[[SourceForm, str], str | None]


def mapping(revision: Revision) -> dict[str, str]:
    """Return the identifier of each old code, over all imports that the revision holds."""
    notes = revision.rows(ImportNote).filter(rule=MAPPING).order_by("pk")
    return {old: new for note in notes for old, new in json.loads(note.message).items()}


def has_mapping(revision: Revision) -> bool:
    return revision.rows(ImportNote).filter(rule=MAPPING).exists()


def mapping_csv(revision: Revision) -> str:
    """Return the old and new identifiers as the text of a CSV file."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["oldIdentifier", "newIdentifier"])
    writer.writerows((defuse(old), new) for old, new in mapping(revision).items())
    return text.getvalue()


def identifier(form: SourceForm, country: str, number: object) -> str:
    """Make today's identifier for the source with this number, such as RD_AT_00_1."""
    return f"{form.table.column(form.code.attname).prefix}_{country}_00_{number}"


def number_of_2017_code(form: SourceForm, code: str) -> str | None:
    """Return the 1 of a code such as AT_a_rd00001, or None if it is not of that form."""
    match = re.fullmatch(rf"[A-Z]{{2}}_[a-z]_{form.letters}0*(\d+)", code, re.IGNORECASE | re.ASCII)
    return match[1] if match else None


def assign(
    upload: Upload, form: SourceForm, codes: Iterable[str], head: Revision | None, convert: Converter
) -> dict[str, str]:
    """Give identifiers to old codes if the user asked for it, and return the whole mapping.

    A code keeps what it was given before, and no two codes share one.
    """
    known = mapping(head) if head else {}
    codes = list(dict.fromkeys(codes))
    if not form.table.column(form.code.attname).prefix or not is_option_on(upload, "convert_identifiers"):
        return known
    taken = {*known.values(), *codes}
    if head:
        taken.update(head.rows(form.table).values_list(form.code.attname, flat=True))
    wishes = {code: number for code in codes if code not in known and (number := convert(form, code))}
    given = {}
    for code, number in wishes.items():
        wanted = identifier(form, upload.country, number)
        if wanted not in taken:
            given[code] = wanted
            taken.add(wanted)
    # Two reporting entities may each have a road 1. The second comes after all that kept their number.
    endings = (str(name).split("_")[-1] for name in taken)
    numbers = (int(ending) for ending in endings if re.fullmatch("[0-9]{1,15}", ending))
    spare = (identifier(form, upload.country, number) for number in count(max(numbers, default=0) + 1))
    given = {code: given.get(code) or next(name for name in spare if name not in taken) for code in wishes}
    if given:
        table = form.table
        old, new = next(iter(given.items()))
        upload.notes.attach(MAPPING, json.dumps(given), table.table_name)
        upload.notes.add(
            NORMALISED,
            f"Identifiers were converted, as from “{old}” to “{new}”. The mapping can be downloaded.",
            table=table.table_name,
            field=table.column(form.code.attname).name,
            count=len(given),
        )
    return known | given
