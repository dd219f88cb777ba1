"""The job that writes Reportnet's export files."""

import csv
import io
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

lazy from arro3 import core  # large, and seldom needed
lazy from arro3 import io as arrow

from dataflows.conventions import defuse
from dataflows.models import Revision
from dataflows.progress import Progress
from dataflows.schema.columns import Kind
from dataflows.writers import Layout, stored_rows, write_rows
from dataflows.writers.layout import Cells
from reporting.accounts.models import User
from reporting.envelopes.storage import local_path, scratch_folder
from reporting.envelopes.versions import Version
from reporting.jobs.managers import its_author
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, own_lane, user_and_envelope
from reporting.reportnet.records import Records, all_records, as_json
from reporting.reportnet.schemas import ReportnetTable, schema_of
from reporting.reportnet.targets import Target
from reporting.reportnet.waiting import pending_jobs
from reporting.workflow.exporting import keep_export

ZIPPED_CSV, ZIPPED_JSON, ZIPPED_PARQUET, CSV, XLSX = "csv.zip", "json.zip", "parquet.zip", "csv", "xlsx"


@dataclass
class ExportOrder:
    """What to export."""

    format: str
    table: str = ""  # its id, if not all
    attachments: bool = False
    containing: str = ""  # only rows with this text in a cell
    only: list[int] | None = None  # only these rows
    without: list[int] = field(default_factory=list)


def queue_export(user: User, target: Target, order: ExportOrder) -> Job:
    """Queue the export of a dataset as it is now, or of code lists.

    Behind an import that is still to come, it takes its turn and writes what the dataset holds then.
    """
    version = target.version(user) if target.dataset else None
    release = version.release if version else None
    takes_its_turn = version is not None and not release and pending_jobs(target).exists()
    return REPORTNET_EXPORT_JOB.enqueue(
        user,
        target.envelope,
        f"Export of {target.schema.title}",
        lane="" if takes_its_turn else own_lane(),
        heavy=None if version else False,
        dataset=target.slug,
        number=release.number if release else None,
        revision=version.revision(target.slug).pk if version and not takes_its_turn else None,
        order=asdict(order),
    )


def _write_export(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    slug = job.arguments["dataset"]
    order = ExportOrder(**job.arguments["order"])
    schema = schema_of(f"{envelope.dataflow}/{slug}")
    tables = [table for table in schema.tables if order.table in ("", table.id)]
    version = revision = None
    if tables[0].model:
        version = Version.visible_to(user, envelope.pk, job.arguments["number"])
        revision = Revision.objects.filter(pk=job.arguments["revision"]).first() or version.revision(slug)
    contents = _filtered([all_records(table, revision) for table in tables], order, progress)
    with scratch_folder() as folder:
        path = folder / f"{tables[0].name if order.table else slug}.{order.format}"
        if order.format == XLSX:
            assert revision
            part = replace(revision.dataset.schema, tables=tuple(t.model for t in tables if t.model))
            layout = Layout(reportnet=True, period=envelope.obligation.cycle.period)
            write_rows(part, {each.table.name: each.rows for each in contents}, path, layout)
        elif order.format == CSV:
            _write_csv(contents[0], path.open("wb"))
        else:
            with ZipFile(path, "w", ZIP_DEFLATED) as archive:
                _add_tables(archive, contents, order.format, folder)
                if order.attachments and version and revision:
                    _add_attachments(archive, tables, version, revision)
        return keep_export(user, envelope, path)


REPORTNET_EXPORT_JOB = job_kind("reportnet-export", _write_export, managed_by=its_author)


def _filtered(contents: list[Records], order: ExportOrder, progress: Progress) -> list[Records]:
    """Keep the rows that the order asks for, and report progress as they are read."""
    total = sum(each.total for each in contents)
    done = count()
    only, without = set(order.only or ()), set(order.without)
    text = order.containing.casefold()

    def rows(records: Records) -> Iterator[Cells]:
        for cells in records.rows:
            progress(next(done) / total, f"Writing {records.table.name}")
            wanted = cells["pk"] not in without and (order.only is None or cells["pk"] in only)
            if wanted and (not text or any(text in cell.casefold() for cell in records.texts(cells))):
                yield cells

    return [replace(each, rows=rows(each)) for each in contents]


def _add_tables(archive: ZipFile, contents: list[Records], format: str, folder: Path) -> None:
    if format == ZIPPED_JSON:
        with archive.open("dataset.json", "w", force_zip64=True) as member:
            member.writelines(piece.encode() for piece in as_json(contents))
        return
    for records in contents:
        if format == ZIPPED_CSV:
            _write_csv(records, archive.open(f"{records.table.name}.csv", "w", force_zip64=True))
        else:
            archive.write(_write_parquet(records, folder), f"{records.table.name}.parquet")


def _write_csv(records: Records, target: IO[bytes], guard: Callable[[str], str] = defuse) -> None:
    with io.TextIOWrapper(target, "utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(column.name for column in records.table.columns)
        for cells in records.rows:
            values = records.values(cells)
            writer.writerow(guard(v) if isinstance(v, str) else records.layout.text(v) for v in values)


def _write_parquet(records: Records, folder: Path) -> Path:
    """Write a table as Parquet, by way of CSV, which arro3 streams.

    Every column is text, as a cell that did not parse is.
    """
    csv_path, path = folder / "table.csv", folder / "table.parquet"
    _write_csv(records, csv_path.open("wb"), guard=str)
    columns = records.table.columns
    schema = core.Schema([core.Field(column.name, core.DataType.string()) for column in columns])
    size = 20 if any(column.shape for column in columns) else 20_000
    batches = arrow.read_csv(csv_path, schema, has_header=True, batch_size=size)
    arrow.write_parquet(batches, path, max_row_group_size=10 * size)
    return path


def _add_attachments(
    archive: ZipFile, tables: list[ReportnetTable], version: Version, revision: Revision
) -> None:
    for table in tables:
        for column in table.columns:
            if table.model and column.kind is Kind.ATTACHMENT:
                names = {cells[column.attname] for cells in stored_rows(revision, table.model)}
                for stored in version.supporting_files().filter(name__in=names):
                    name = _attachment_name(stored.name)
                    with local_path(stored) as path:
                        archive.write(path, f"attachments/{table.name}/{column.name}/{name}")


def _attachment_name(name: str) -> str:
    """Add a suffix to a name that the EEA's client would take for a table's, in whatever folder."""
    return f"{name}.attachment" if name.lower().endswith((".csv", ".parquet")) else name
