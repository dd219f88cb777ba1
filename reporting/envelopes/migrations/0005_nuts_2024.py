from django.db import migrations, models


def edition_was_chosen(cycle, entries):
    """Tell whether a custodian has set the cycle's NUTS edition.

    An entry holds all the settings after a change. One that changed none of them confirmed them.
    """
    mapped = cycle.first_year + 1
    before = {
        "measured_from": f"{mapped}-01-01",
        "measured_to": f"{mapped}-12-31",
        "nuts_version": "2021",
        "lau_version": "2020",
    }
    summary = f"Changed the cycle {cycle.first_year}-{cycle.first_year + 5}."
    for entry in entries.filter(summary=summary).order_by("pk"):
        after = {name: entry.details.get(name) for name in before}
        if after == before or after["nuts_version"] != before["nuts_version"]:
            return True
        before = after
    return False


def use_nuts_2024(apps, schema_editor):
    """Give NUTS 2024 to the cycles that map 2024 or later, and have NUTS 2021 only by default."""
    entries = apps.get_model("envelopes", "AuditEntry").objects.filter(envelope=None, action="change_cycle")
    for cycle in apps.get_model("envelopes", "Cycle").objects.filter(first_year__gte=2023, nuts_version=2021):
        if not edition_was_chosen(cycle, entries):
            cycle.nuts_version = 2024
            cycle.save(update_fields=["nuts_version"])


class Migration(migrations.Migration):
    dependencies = [("envelopes", "0004_code_lists_locked")]
    operations = [
        migrations.AlterField(
            "cycle", "nuts_version", models.PositiveSmallIntegerField(default=2024, verbose_name="NUTS version")
        ),
        migrations.RunPython(use_nuts_2024, migrations.RunPython.noop),
    ]
