from django.db import migrations, models


def take_from_audit_log(apps, schema_editor):
    """Unlock the code lists of each obligation whose latest audit entry on them unlocked them."""
    entries = apps.get_model("envelopes", "AuditEntry").objects.filter(envelope=None, action="lock_code_lists")
    latest = {entry.details["obligation"]: entry.details["updatable"] for entry in entries.order_by("pk")}
    unlocked = [obligation for obligation, updatable in latest.items() if updatable]
    apps.get_model("envelopes", "Obligation").objects.filter(pk__in=unlocked).update(code_lists_locked=False)


class Migration(migrations.Migration):
    dependencies = [("envelopes", "0003_resumable_upload")]
    operations = [
        migrations.AddField("obligation", "code_lists_locked", models.BooleanField(default=True)),
        migrations.RunPython(take_from_audit_log, migrations.RunPython.noop),
    ]
