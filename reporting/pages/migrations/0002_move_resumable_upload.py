"""The table goes to the app `envelopes` with its rows, since a package with views has no models."""

from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [('pages', '0001_initial')]

    operations = [
        migrations.AlterModelTable('Upload', 'envelopes_resumableupload'),
        migrations.SeparateDatabaseAndState(state_operations=[migrations.DeleteModel('Upload')]),
    ]
