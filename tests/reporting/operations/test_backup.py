import hashlib
import json
import zipfile

import pytest
from django.core.files.base import ContentFile
from django.db import connection

from reporting.operations import backup
from reporting.operations.embedded import sharing
from reporting.operations.embedded.home import Home
from reporting.operations.embedded.postgres import Postgres
from reporting.workflow import files, releasing
from tests.support.portal import environment_for, run_command
from tests.support.workflow import envelope_of, release


def rows_of(cursor, tables):
    found = {}
    for table in tables:
        cursor.execute(f'SELECT t::text FROM "{table}" t')
        found[table] = sorted(row for (row,) in cursor.fetchall())
    return found


def test_a_backup_restored_into_an_empty_home_has_the_same_releases_and_files(
    noiseport, people, airports, tmp_path
):
    envelope = airports.sources(people.lead, "LOWW")
    files.add_file(people.lead, envelope, ContentFile(b"Synthetic method report", "Lärm.txt"))
    releasing.request_correction(people.reviewer, release(people.lead, envelope), "Add Graz.")
    second = release(people.lead, airports.sources(people.lead, "LOWG"))
    tables = connection.introspection.django_table_names()
    with connection.cursor() as cursor:
        before = rows_of(cursor, tables)
    assert len(before["envelopes_release"]) == 2

    made = noiseport("backup", "all.zip")
    assert made.stdout == "Wrote the live site's database and 3 files to all.zip.\n", made.stderr
    assert (tmp_path / "all.zip").stat().st_mode & 0o077 == 0

    home = Home(tmp_path / "empty")
    postgres = Postgres(home)
    restored = run_command("restore", tmp_path / "all.zip", env=environment_for(home.path))
    assert restored.returncode == 0, restored.stderr
    with sharing.shared(home, [postgres]), postgres.connect("live") as database:
        assert rows_of(database.cursor(), tables) == before
        assert database.execute("SELECT nextval('envelopes_release_id_seq')").fetchone() == (second.pk + 1,)
    checksums = {
        stored.sha256: hashlib.sha256((home.site / "files" / stored.content.name).read_bytes()).hexdigest()
        for stored in second.files.all()
    }
    assert len(checksums) == 3
    assert list(checksums) == list(checksums.values())


@pytest.fixture
def archive(transactional_db, people, tmp_path):
    backup.back_up(tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def test_neither_a_backup_nor_an_installation_is_overwritten(archive):
    with pytest.raises(backup.BackupError, match="exists already"):
        backup.back_up(archive)
    with pytest.raises(backup.BackupError, match="has data already"):
        backup.restore(archive, backup.verify(archive))


def test_a_backup_that_fails_leaves_no_file(db, tmp_path):
    with pytest.raises(backup.BackupError, match="No such file or directory"):
        backup.back_up(tmp_path / "missing" / "backup.zip")
    assert list(tmp_path.iterdir()) == []


def test_a_backup_says_so_if_the_file_store_lacks_files(noiseport, people, tmp_path):
    stored = files.add_file(people.lead, envelope_of("df1_5"), ContentFile(b"Synthetic", "method.txt"))
    made = noiseport("backup", "partial.zip", NOISEPORT_HOME=str(tmp_path / "another"))
    assert made.returncode == 1
    assert f"not in the file store: 1, such as {stored.content.name}" in made.stderr


def small_backup(path, dump=b"rows", checksum=None):
    sha256 = {backup.DUMP: checksum or hashlib.sha256(dump).hexdigest()}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(backup.DUMP, dump)
        archive.writestr(
            backup.MANIFEST, json.dumps({"site": "live", "made_at": "", "extensions": [], "sha256": sha256})
        )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "cannot be read: No such file"),
        (lambda path: path.write_bytes(b""), "not a Noiseport backup"),
        (lambda path: path.write_bytes(path.read_bytes()[:-30]), "not a Noiseport backup, or is damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"rows", b"cows")), "Bad CRC"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "manifest.json"),
        (lambda path: small_backup(path, checksum="0"), "the checksum of database.dump is wrong"),
    ],
)
def test_a_damaged_backup_is_refused_with_the_cause(tmp_path, spoil, cause):
    small_backup(tmp_path / "backup.zip")
    spoil(tmp_path / "backup.zip")
    with pytest.raises(backup.BackupError, match=cause):
        backup.verify(tmp_path / "backup.zip")


def test_a_dump_that_postgresql_rejects_is_reported_in_its_words(db, tmp_path):
    small_backup(tmp_path / "backup.zip", dump=b"no dump" * 100_000)
    with pytest.raises(backup.BackupError, match="pg_restore failed: .*valid archive"):
        backup.restore(tmp_path / "backup.zip", backup.verify(tmp_path / "backup.zip"))


@pytest.mark.processes
def test_a_home_still_works_after_a_restore_has_failed(tmp_path):
    small_backup(tmp_path / "backup.zip", dump=b"no dump")
    env = environment_for(tmp_path / "home")
    assert run_command("reference", "list", env=env).returncode == 0
    assert "pg_restore failed" in run_command("restore", tmp_path / "backup.zip", env=env).stderr
    assert run_command("reference", "list", env=env).stdout.startswith("Nothing has been loaded.")
