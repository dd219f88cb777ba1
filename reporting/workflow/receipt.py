"""The PDF receipt of a release."""

from io import BytesIO

from django.http import FileResponse

from reporting import pdf
from reporting.envelopes.models import Release
from validation.findings import Level
from validation.models import Run


def receipt(release: Release) -> bytes:
    """Return the receipt of a release, as a PDF."""
    envelope = release.envelope
    story = [
        pdf.text("This confirms that the delivery below was received. It is not a technical acceptance."),
        pdf.facts(
            [
                ("Country", f"{envelope.country_name} ({envelope.country})"),
                ("Dataflow", envelope.schema),
                ("Cycle", envelope.obligation.cycle),
                ("Release", release.number),
                ("Released at", f"{release.created_at:%Y-%m-%d %H:%M:%S} UTC"),
                ("Released by", release.user),
                ("Public access", "Restricted" if release.restricted else "Open once accepted"),
                ("Validation", _found(release.validation)),
                ("Acceptance checks", _found(release.acceptance) if release.acceptance else "Not yet ended"),
            ]
        ),
        pdf.text("Datasets", "heading"),
    ]
    rows: list[tuple[str, str, int]] = []
    for revision in release.pinned().values():
        counts = {table: count for table, count in revision.counts().items() if count} or {"No data": 0}
        title = f"{revision.dataset.schema.title}, revision {revision.number}"
        for table, count in counts.items():
            rows.append((title, table, count))
            title = ""  # it stands in the dataset's first row only
    story += [pdf.table(rows, (4, 8, 1.6), ("Dataset", "Table", "Rows")), pdf.text("Files", "heading")]
    files = [
        ([pdf.text(file.name, "cell"), pdf.text(f"SHA-256 {file.sha256}", "code")], file.kind, file.size)
        for file in release.files.all()
    ]
    story.append(pdf.table(files, (10, 1.8, 2.6), ("File", "Kind", "Bytes")) if files else pdf.text("None."))
    return pdf.document("Receipt of delivery", story)


def _found(run: Run) -> str:
    return ", ".join(f"{level.lower()}s: {run.totals[level]:,}" for level in Level if level != Level.INFO)


def download_receipt(release: Release) -> FileResponse:
    return FileResponse(BytesIO(receipt(release)), as_attachment=True, filename=f"receipt-{release.slug}.pdf")
