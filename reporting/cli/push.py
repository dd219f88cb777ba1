"""Upload files to a portal, wait for its verdict, and release if asked to.

The files are of one dataflow, and add to what the draft holds unless --replace is given. The report and
the exit status are those of `check`: 0, or 1 on a blocker, or 2 if a file cannot be read or the portal
refuses, or 3 if the portal is at fault.
"""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.core.management import CommandError

from dataflows.errors import Refused
from dataflows.readers.options import ImportOptions, Mode
from reporting.cli import _report
from reporting.cli._options import add_reading_options, explained, reading_options, require_file, with_hint
from reporting.cli._portal import BLOCKED, FAULT, REFUSED, PortalClient
from reporting.operations.startup import setup_django

SHAPEFILE_PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml")
DECLARATION = "/declaration"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", type=Path)
    parser.add_argument("--url", required=True, help="the portal's address")
    parser.add_argument("--key", help="an API key; NOISEPORT_API_KEY keeps it out of the shell's history")
    parser.add_argument("--dataset", metavar="D", type=str.lower, help="such as df4_8/major-airports")
    parser.add_argument("--country", type=str.upper, help="if the key is for several")
    parser.add_argument("--cycle", help="such as 2020-2025; by default the latest that is open")
    parser.add_argument("--replace", action="store_true", help="replace the datasets that the files are for")
    parser.add_argument("--format", choices=_report.FORMATS, default="text")
    releasing = parser.add_argument_group("releasing")
    releasing.add_argument("--release", action="store_true", help="declare and release, if nothing blocks")
    releasing.add_argument("--reason", help="for the declaration: why the data is late or has changed")
    releasing.add_argument("--restricted", action="store_true", help="keep the release from the public")
    releasing.add_argument("--receipt", metavar="PDF", type=Path, help="save the receipt in this file")
    add_reading_options(parser)


def run(arguments: Namespace) -> int:
    key = (arguments.key or os.environ.get("NOISEPORT_API_KEY", "")).strip()
    if not (key and key.isascii() and key.isprintable()):
        raise Refused("Give an API key in NOISEPORT_API_KEY or with --key. Keys are made on the page /keys/.")
    if not arguments.release and (arguments.reason or arguments.restricted or arguments.receipt):
        raise Refused("--reason, --restricted and --receipt go with --release.")
    if arguments.receipt and (arguments.receipt.is_dir() or not os.access(arguments.receipt.parent, os.W_OK)):
        raise Refused(f"The receipt cannot be written to {arguments.receipt}.")
    if arguments.dataset and "/" not in arguments.dataset:
        raise Refused("Give --dataset with its dataflow, such as df4_8/major-airports.")
    portal = PortalClient(arguments.url, key)
    options = reading_options(arguments)
    plan = _plan(arguments, options)
    envelope = _envelope(portal, arguments, {dataset for _, dataset in plan})
    links = envelope["links"]
    _upload(portal, envelope, plan, options, arguments.replace)

    declared = any(dataset.endswith(DECLARATION) for _, dataset in plan)
    if arguments.release and "declaration" in links and (arguments.reason or not declared):
        own_words = {"reason": arguments.reason} if arguments.reason else {}
        portal.post(links["declaration"], **own_words)
    _finished(portal, portal.post(links["validation"], acceptance=True))
    report = portal.get(links["report"])
    if not (arguments.release or declared):
        _leave_out_declaration(report)
    print(_report.FORMATS[arguments.format](report))
    if any(group["rule"] == "declaration-unexplained" for group in report["findings"]):
        _say("The deadline has passed. Give the reason with --reason.")
    if not report["releasable"]:
        return BLOCKED
    if arguments.release:
        job = _finished(portal, portal.post(links["releases"], restricted=arguments.restricted))
        _say(f"{job['message']} Its receipt is at {job['product']}receipt/")
        if arguments.receipt:
            arguments.receipt.write_bytes(portal.get(f"{job['product']}receipt/"))
    return 0


def _plan(arguments: Namespace, options: dict[str, str]) -> list[tuple[Path, str]]:
    """Return each file with its dataset. All are looked at before any is sent."""
    for path in arguments.files:
        require_file(path)
        if not os.access(path, os.R_OK):
            raise Refused(f"{path} cannot be read: permission denied.")
    packed = {part for path in arguments.files for part in _parts_of(path) if part != path}
    paths = [path for path in dict.fromkeys(arguments.files) if path not in packed]
    if arguments.dataset:
        return [(path, arguments.dataset) for path in paths]
    setup_django()  # for the tables' declarations, which need GDAL but no database
    from dataflows.importing import recognise

    try:
        return [(p, s.name) for p in paths for s in recognise(p, p.name, ImportOptions(**options))]
    except Refused as refusal:
        raise explained(refusal) from None


def _envelope(portal: PortalClient, arguments: Namespace, datasets: set[str]) -> dict[str, Any]:
    dataflow, *others = sorted({dataset.partition("/")[0] for dataset in datasets})
    if others:
        raise Refused(f"The files are of {dataflow} and {', '.join(others)}. Push one dataflow at a time.")
    visible = portal.get("envelopes/", dataflow=dataflow, country=arguments.country)["results"]
    found = [
        envelope
        for envelope in visible
        if "edit" in envelope["may"] and (not arguments.cycle or arguments.cycle == envelope["cycle"])
    ]
    if not found:
        wanted = ", ".join(filter(None, (dataflow, arguments.country, arguments.cycle)))
        raise Refused(f"This key cannot report for {wanted}. {_reach(portal, visible)}")
    if len({envelope["country"] for envelope in found}) > 1:
        raise Refused("This key is for several countries. Choose one with --country.")
    envelope = max(found, key=lambda each: (each["is_open"], each["cycle"]))
    if arguments.release and "release" not in envelope["may"]:
        raise Refused("Only a lead reporter can release. Push without --release.")
    _say(f"Pushing to {dataflow} of {envelope['country']}, cycle {envelope['cycle']}")
    return envelope


def _reach(portal: PortalClient, visible: list[dict[str, Any]]) -> str:
    if cycles := [envelope["cycle"] for envelope in visible if "edit" in envelope["may"]]:
        return f"Its cycles are {', '.join(dict.fromkeys(cycles))}."
    roles = (" ".join(filter(None, role.values())) for role in portal.get("me/")["roles"])
    return f"It acts as {', '.join(roles)}."


def _upload(
    portal: PortalClient, envelope: dict[str, Any], plan: list[tuple[Path, str]], options: dict, replace: bool
) -> None:
    datasets = {each["name"]: each for each in portal.get(envelope["links"]["datasets"])["results"]}
    if unknown := {dataset for _, dataset in plan} - datasets.keys():
        raise Refused(f"“{min(unknown)}” is not one of {', '.join(datasets)}.")
    begun = set()
    for path, dataset in plan:
        mode = Mode.REPLACE if replace and dataset not in begun else Mode.APPEND
        if not replace and dataset not in begun and any(t["count"] for t in datasets[dataset]["tables"]):
            _say(f"{dataset} already holds rows, and the new ones are added. --replace replaces them.")
        begun.add(dataset)
        with TemporaryDirectory(prefix="noiseport-") as folder:
            file = _in_one_file(path, Path(folder))
            imports = datasets[dataset]["imports"]
            job = portal.post(imports, file, name=os.fsencode(file.name), mode=mode, **options)
        _say(_finished(portal, job)["message"])


def _parts_of(path: Path) -> list[Path]:
    """Return the files of a shapefile, given its .shp."""
    beside = sorted(path.parent.iterdir()) if path.suffix.lower() == ".shp" else []
    stem = path.stem.casefold()
    return [
        part for part in beside if part.stem.casefold() == stem and part.suffix.lower() in SHAPEFILE_PARTS
    ]


def _in_one_file(path: Path, folder: Path) -> Path:
    if not (parts := _parts_of(path)):
        return path
    packed = folder / f"{path.stem}.zip"
    with ZipFile(packed, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for part in parts:
            archive.write(part, part.name)
    return packed


def _finished(portal: PortalClient, job: dict[str, Any]) -> dict[str, Any]:
    job = portal.wait(job)
    if job["status"] != "finished":
        message = with_hint(job["message"], job["result"].get("option"))
        raise CommandError(message, returncode=FAULT if job["status"] == "failed" else REFUSED)
    return job


def _leave_out_declaration(report: _report.Json) -> None:
    """Drop the declaration's findings, so that only the data is judged, as by `check`."""
    left_out = [group for group in report["findings"] if (group["dataset"] or "").endswith(DECLARATION)]
    for group in left_out:
        report["findings"].remove(group)
        report["totals"][group["level"]] -= group["count"]
    if left_out:
        report["not_checked"].append({"rule": "declaration", "why": "It is filled in by --release."})
    report["releasable"] = not report["totals"]["BLOCKER"]


def _say(text: str) -> None:
    print(_report.printable(text), file=sys.stderr)
