"""Today's code restores each release's backup, and gives what that release gave. See backups/README.md."""

import json
import lzma
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from tests.released.corrected import CORRECTED
from tests.released.installation import Installation
from tests.released.observing import differences, observe

BACKUPS = sorted(path for path in (Path(__file__).parent / "backups").iterdir() if path.is_dir())


def expected_of(backup):
    expected = json.loads((backup / "observed.json").read_text())
    for (*path, last), value in CORRECTED.get(backup.name, {}).items():
        parent = reduce(getitem, path, expected)
        assert parent[last] != value
        parent[last] = value
    return expected


def unpacked(backup, folder):
    (folder / "backup.zip").write_bytes(lzma.decompress((backup / "backup.zip.xz").read_bytes()))
    return folder / "backup.zip"


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda folder: folder.name)
@pytest.mark.processes
def test_a_restored_backup_gives_what_its_release_gave(backup, tmp_path):
    given = json.loads((backup / "given.json").read_text())
    with Installation(tmp_path) as installation:
        installation.run("restore", unpacked(backup, tmp_path))
        installation.serve()
        seen = observe(installation, given["keys"], given["rules"])
    found = list(differences(expected_of(backup), seen))
    assert not found, "\n".join(found)


@pytest.mark.processes
def test_an_old_backup_is_restored_where_a_command_has_already_made_todays_tables(tmp_path):
    with Installation(tmp_path) as installation:
        assert installation.run("reference", "list").startswith("Nothing has been loaded.")
        assert installation.run("restore", unpacked(BACKUPS[0], tmp_path)).startswith("Restored")
        assert "further code" in installation.run("reference", "list")


def test_there_is_a_backup_of_the_first_release():
    assert "1" in [folder.name for folder in BACKUPS]


@pytest.mark.parametrize(
    ("seen", "count"),
    [
        ({"rows": [{"people": 100, "added": 1}], "added": 2}, 0),
        ({"rows": [{"people": 101}]}, 1),
        ({"rows": [{}]}, 1),
        ({"rows": []}, 1),
        ({"rows": [{"people": 100}, {"people": 100}]}, 1),
        ({"rows": None}, 1),
    ],
)
def test_only_an_added_key_is_no_difference(seen, count):
    assert len(list(differences({"rows": [{"people": 100}]}, seen))) == count
