"""Undoing a repair, whatever has happened to the dataset since."""

from datetime import timedelta

import pytest
from django.db.models import F, Func, Value
from django.utils import timezone
from shapely import box

from dataflows import editing, pruning, revisions
from dataflows.errors import Conflict, Refused
from dataflows.models import Dataset, Revision
from dataflows.models.df4_8_contours import MajorRoadLden as Lden
from dataflows.models.df4_8_contours import MajorRoadLnight as Lnight
from dataflows.models.df4_8_contours import Voidables
from dataflows.repair_undo import STAMPS, is_kept, undo_repair
from tests.support.rows import unsaved_rows

pytestmark = pytest.mark.django_db


def load(dataset, *ids, replacing=()):
    """Import contours with these ids, each with its voidables."""
    contours = [{"feature_id": n, "category": "Lden5559", "location_area": box(n, 0, n + 1, 1)} for n in ids]
    voidables = [{"feature_id": n, "primary_id": n, "primary_table": Lden.table_name} for n in ids]
    with revisions.revise(dataset, Revision.Kind.IMPORT, "Imported") as change:
        change.clear(replacing)
        change.add(unsaved_rows(Lden, contours))
        change.add(unsaved_rows(Voidables, voidables))
    return change.revision


def repair(dataset, moved=(), deleted=()):
    """Change rows as a repair does: give some another geometry, and delete others with their voidables."""
    with revisions.revise(dataset, Revision.Kind.REPAIR, "Repaired") as change:
        contours = change.before.rows(Lden)
        shifted = Func(F("location_area"), Value(0), Value(1), function="ST_Translate")
        shifted.output_field = Lden._meta.get_field("location_area")
        change.copy(contours.filter(feature_id__in=moved), location_area=shifted)
        change.remove(contours.filter(feature_id__in=[*moved, *deleted]))
        change.remove(change.before.rows(Voidables).filter(primary_id__in=deleted))
    return change.revision


def content(revision):
    """Every cell of every row, with where it came from."""
    found = {}
    for table in (Lden, Lnight, Voidables):
        names = [field.attname for field in table._meta.fields if field.attname not in STAMPS]
        found[table] = list(revision.rows(table).order_by("origin", "row_number").values(*names))
        assert len(found[table]) == revision.count(table)
    return found


def edit(dataset, feature_id, **cells):
    row = dataset.head().rows(Lden).get(feature_id=feature_id)
    return editing.change_row(dataset, Lden, row.pk, cells)[0]


@pytest.fixture
def dataset():
    return Dataset.start("df4_8/major-roads", "AT")


@pytest.fixture
def imported(dataset):
    return load(dataset, 1, 2, 3)


@pytest.fixture
def repaired(dataset, imported):
    return repair(dataset, moved=[1], deleted=[3])


def test_one_revision_brings_back_changed_and_deleted_rows_and_only_once(imported, repaired):
    undone = undo_repair(repaired)
    assert content(undone) == content(imported) != content(repaired)
    assert (undone.number, undone.kind, undone.repairs) == (repaired.number + 1, "undo", [])
    with pytest.raises(Conflict, match="has been undone"):
        undo_repair(repaired)


def test_later_changes_to_other_rows_and_tables_stay(dataset, imported, repaired):
    edit(dataset, 2, category="Lden6064")
    editing.add_row(dataset, Lnight, {"category": "Lnight5054"})
    load(dataset, 9)
    first, second, third, added = (after := content(undo_repair(repaired)))[Lden]
    assert [first, third] == content(imported)[Lden][::2]
    assert (second["category"], added["feature_id"], len(after[Lnight])) == ("Lden6064", 9, 1)
    assert [row["primary_id"] for row in after[Voidables]] == [1, 2, 3, 9]


@pytest.mark.parametrize(
    "cells", [{"category": "Lden6064"}, {"location_area": "SRID=3035;POLYGON((0 0,1 0,1 1,0 0))"}, None]
)
def test_a_later_change_to_a_repaired_row_is_not_lost(dataset, repaired, cells):
    if cells:
        edit(dataset, 1, **cells)
    else:
        editing.delete_rows(dataset, Lden, [repaired.rows(Lden).get(feature_id=1).pk])
    head = dataset.head()
    with pytest.raises(Conflict, match="lose a later change to 1 repaired row .* row 1 of rows.gpkg"):
        undo_repair(repaired)
    assert dataset.head() == head


def test_a_deleted_row_does_not_return_beside_a_new_one_with_its_id(dataset, imported, repaired):
    later = load(dataset, 3)
    with pytest.raises(Conflict, match="with id 3, and a later row has the same"):
        undo_repair(repaired)
    revisions.undo_import(later)
    assert content(undo_repair(repaired)) == content(imported)


def test_repairs_of_the_same_rows_are_undone_last_first(dataset, imported, repaired):
    second = repair(dataset, moved=[1, 2])
    with pytest.raises(Conflict, match="Undo that one first"):
        undo_repair(repaired)
    undo_repair(second)
    assert content(undo_repair(repaired)) == content(imported)


@pytest.mark.parametrize("tables", [None, [Lden, Voidables]])
def test_a_replaced_repair_can_be_undone_once_it_is_back(dataset, imported, repaired, tables):
    replacing = load(dataset, 7, replacing=tables)
    with pytest.raises(Conflict, match="replaced or emptied"):
        undo_repair(repaired)
    revisions.undo_import(replacing)
    assert content(undo_repair(repaired)) == content(imported)


def test_emptying_another_table_keeps_the_repair_and_emptying_its_own_ends_it(dataset, repaired):
    assert revisions.clear(dataset, Lnight).repairs == [repaired.number]
    assert revisions.clear(dataset, Lden).repairs == []


def test_a_restored_revision_has_its_own_repairs(dataset, imported, repaired):
    assert revisions.restore(dataset, imported, "Restored").repairs == []
    revisions.restore(dataset, repaired, "Restored")
    assert content(undo_repair(repaired)) == content(imported)


@pytest.mark.parametrize("repair_undone", [False, True])
def test_the_import_can_be_undone_after_its_repair(imported, repaired, repair_undone):
    if repair_undone:
        undo_repair(repaired)
    emptied = revisions.undo_import(imported)
    assert (content(emptied), emptied.repairs) == ({Lden: [], Lnight: [], Voidables: []}, [])


def test_the_rows_of_an_undone_import_stay_away(dataset, imported):
    second = load(dataset, 4, 5)
    repaired = repair(dataset, moved=[1, 4], deleted=[2, 5])
    revisions.undo_import(second)
    assert content(undo_repair(repaired)) == content(imported)


def test_pruning_keeps_what_a_recent_repair_needs(dataset, imported, repaired):
    now = timezone.now()
    dataset.revisions.filter(number__lt=repaired.number).update(created_at=now - timedelta(days=90))
    pruning.prune(dataset, [], now - timedelta(days=30))
    assert content(undo_repair(repaired)) == content(imported)


def test_an_old_repair_is_refused_once_its_rows_are_pruned(dataset, repaired):
    assert pruning.prune(dataset, [], timezone.now()) == 3
    assert not is_kept(repaired)
    with pytest.raises(Refused, match="no longer kept"):
        undo_repair(repaired)
