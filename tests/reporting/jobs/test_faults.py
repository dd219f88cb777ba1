"""Real processes fail in the middle of real jobs. A table lock holds the job at a known point."""

import multiprocessing
from contextlib import contextmanager

import pytest
from django.core.files.base import ContentFile
from django.db import connection, connections

from dataflows.importing import ImportOptions
from reporting.accounts.models import Role
from reporting.envelopes.storage import StoreFailed
from reporting.envelopes.versions import Version
from reporting.jobs import verbs
from reporting.jobs.models import Job
from reporting.jobs.queue import dispatch
from reporting.jobs.runner import MAX_ATTEMPTS
from reporting.operations import schema
from reporting.operations.embedded import sharing
from reporting.operations.embedded.home import Home
from reporting.operations.embedded.postgres import Postgres
from reporting.workflow import checking, declaring, importing, releasing
from tests.support.airports import SLUG
from tests.support.portal import wait_for
from tests.support.workflow import envelope_of, person
from validation.findings import Stage
from validation.models import Run


def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall()


def locks(condition):
    here = "database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    return ask(f"SELECT pid FROM pg_locks WHERE {here} AND {condition}")


@contextmanager
def stalling_at(table):
    """Yields a function that waits until a job has got as far as writing to the table."""
    side = connections.create_connection("default")
    try:
        side.set_autocommit(False)
        side.cursor().execute(f"LOCK TABLE {table} IN SHARE MODE")
        yield lambda: wait_for(lambda: locks("NOT granted"), f"a job to reach {table}")
    finally:
        side.close()


def settle(*jobs):
    wait_for(lambda: not Job.objects.unfinished().exists(), "all jobs to end")
    wait_for(lambda: not locks("locktype = 'advisory'"), "all locks to go")
    return [Job.objects.get(pk=job.pk) for job in jobs]


def send(user, airports, *codes, mode="append"):
    file = ContentFile(airports.source_file(*codes).read_bytes(), "airports.gpkg")
    return importing.import_file(user, envelope_of("df1_5"), SLUG, file, ImportOptions(mode=mode))


def codes(version=None):
    revision = (version or Version(envelope_of("df1_5"))).revision(SLUG)
    return sorted(row.icao_code for row in revision.rows(revision.dataset.schema.tables[0]))


@pytest.fixture
def lead(portal, airports):
    """With a draft that holds LOWW and can be released."""
    user = person("lead-at", Role.Kind.LEAD_REPORTER, "AT")
    settle(send(user, airports, "LOWW"))
    declaring.prefill_declaration(user, envelope_of("df1_5"), reason="Synthetic.")
    settle()
    return user


def test_a_worker_killed_in_an_import_leaves_the_old_rows_and_the_next_finishes(portal, lead, airports):
    with stalling_at("dataflows_revision") as stalled:
        job = send(lead, airports, "LOWS", mode="replace")
        stalled()
        portal.kill_worker()
    assert codes() == ["LOWW"]
    portal.start_worker(scheduler=True)
    [job] = settle(job)
    assert (job.status, job.attempts, codes()) == (Job.Status.FINISHED, 2, ["LOWS"])


def test_a_worker_killed_in_a_validation_leaves_no_half_verdict(portal, lead):
    Run.objects.all().delete()
    with stalling_at("validation_run") as stalled:
        job = checking.validate(lead, envelope_of("df1_5"))
        stalled()
        portal.kill_worker()
    assert Version(envelope_of("df1_5")).run(Stage.VALIDATION) is None
    portal.start_worker(scheduler=True)
    assert settle(job)[0].status == Job.Status.FINISHED
    assert Version(envelope_of("df1_5")).run(Stage.VALIDATION).releasable


def test_a_worker_killed_in_a_release_leads_to_exactly_one_release(portal, lead):
    with stalling_at("envelopes_auditentry") as stalled:
        job = releasing.release(lead, envelope_of("df1_5"))
        stalled()
        portal.kill_worker()
    assert (envelope_of("df1_5").status, envelope_of("df1_5").releases.count()) == ("draft", 0)
    portal.start_worker(scheduler=True)
    settle(job)
    assert envelope_of("df1_5").releases.get().acceptance


def test_jobs_survive_a_restart_of_redis_that_loses_their_messages(portal, lead, airports):
    portal.kill_worker()
    jobs = [send(lead, airports, "LOWS", mode="replace"), send(lead, airports, "LOWI")]
    portal.redis.stop()
    jobs.append(send(lead, airports, "LOWG"))  # while it is down
    portal.redis.start()
    portal.reset()
    portal.start_worker(scheduler=True)
    assert {job.status for job in settle(*jobs)} == {Job.Status.FINISHED}
    assert codes() == ["LOWG", "LOWI", "LOWS"]


def test_a_running_worker_outlives_a_restart_of_redis(portal, lead, airports):
    portal.start_worker(scheduler=True)
    settle(send(lead, airports, "LOWS"))
    portal.redis.stop()
    job = send(lead, airports, "LOWI")
    portal.redis.start()
    assert settle(job)[0].status == Job.Status.FINISHED


@pytest.fixture
def own_postgres(portal, tmp_path):
    """Other tests share the usual server, so this one restarts a server of its own."""
    home = Home(tmp_path / "database")
    home.create()
    server, usual = Postgres(home), dict(connection.settings_dict)
    with sharing.shared(home, [server]):
        connection.close()
        connection.settings_dict.update(HOST=str(server.socket_path.parent), NAME=home.site_name)
        try:
            schema.ensure_database(server, home.site_name)
            portal.start_worker(scheduler=True, DATABASE_URL=home.database_url())
            yield server
        finally:
            portal.kill_worker()
            connection.close()
            connection.settings_dict.update(usual)


def test_an_import_survives_a_restart_of_postgresql(own_postgres, lead, airports):
    with stalling_at("dataflows_revision") as stalled:
        job = send(lead, airports, "LOWS")
        stalled()
        own_postgres.stop()
    own_postgres.start()
    connection.close()
    [job] = settle(job)
    assert (job.status, job.attempts, codes()) == (Job.Status.FINISHED, 2, ["LOWS", "LOWW"])


def test_a_failing_file_store_fails_the_job_with_a_reason_and_a_retry_succeeds(lead, airports, settings):
    folder = settings.MEDIA_ROOT / "envelopes"
    with stalling_at("validation_run") as stalled:  # keeps the next job waiting until the store is gone
        send(lead, airports, "LOWS")
        stalled()
        job = send(lead, airports, "LOWI", mode="replace")
        aside = folder.rename(folder.with_name("aside"))
        folder.write_text("not a folder")
    try:
        with pytest.raises(StoreFailed, match="could not take"):
            send(lead, airports, "LOWG")
        [job] = settle(job)
    finally:
        folder.unlink()
        aside.rename(folder)
    assert (job.status, codes()) == (Job.Status.FAILED, ["LOWS", "LOWW"])
    assert "file store" in job.message
    settle(verbs.retry(lead, job))
    assert codes() == ["LOWI"]


def test_a_cancelled_import_is_rolled_back(lead, airports):
    with stalling_at("dataflows_revision") as stalled:
        job = send(lead, airports, "LOWS")
        stalled()
        verbs.cancel(lead, job)
    assert (settle(job)[0].status, codes()) == (Job.Status.CANCELLED, ["LOWW"])


def test_a_job_that_keeps_killing_its_worker_fails_and_frees_its_lane(portal, lead, airports):
    with stalling_at("validation_run") as stalled:
        send(lead, airports, "LOWS")
        stalled()
        doomed, following = send(lead, airports, "LOWI"), send(lead, airports, "LOWG")
        Job.objects.filter(pk=doomed.pk).update(attempts=MAX_ATTEMPTS)
    assert [job.status for job in settle(doomed, following)] == [Job.Status.FAILED, Job.Status.FINISHED]


def test_a_message_that_comes_again_takes_no_second_effect(lead, airports):
    job = send(lead, airports, "LOWS")
    for _ in range(5):
        dispatch(job)
    assert (settle(job)[0].attempts, codes()) == (1, ["LOWS", "LOWW"])


def test_an_import_during_a_release_comes_after_it(lead, airports):
    with stalling_at("envelopes_release") as stalled:
        releasing.release(lead, envelope_of("df1_5"))
        stalled()
        send(lead, airports, "LOWS")
    settle()
    assert (codes(Version.of(envelope_of("df1_5").releases.get())), codes()) == (["LOWW"], ["LOWS", "LOWW"])


def at_once(*calls):
    """Each in a process of its own. Returns the type names of what they returned or raised."""
    fork = multiprocessing.get_context("fork")
    barrier, outcomes = fork.Barrier(len(calls)), fork.Queue()

    def call(work):
        connection.ensure_connection()
        barrier.wait()
        try:
            outcomes.put(type(work()).__name__)
        except Exception as error:
            outcomes.put(type(error).__name__)

    connections.close_all()  # a fork must not share one
    processes = [fork.Process(target=call, args=[work]) for work in calls]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return sorted(outcomes.get(timeout=5) for _ in calls)


def test_two_releases_and_two_decisions_at_once_each_have_one_outcome(lead):
    outcomes = at_once(*[lambda: releasing.release(lead, envelope_of("df1_5"))] * 2)
    assert outcomes in (["Job", "Job"], ["Conflict", "Job"])
    settle()
    made = envelope_of("df1_5").releases.get()

    first, second = (person(name, Role.Kind.REVIEWER) for name in ("reviewer-1", "reviewer-2"))
    outcomes = at_once(
        lambda: releasing.accept(first, envelope_of("df1_5").releases.get()),
        lambda: releasing.request_correction(second, envelope_of("df1_5").releases.get(), "No."),
    )
    assert outcomes == ["Conflict", "Review"]
    assert envelope_of("df1_5").status == made.review.decision
