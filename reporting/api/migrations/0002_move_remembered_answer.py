"""The table goes to the app `accounts` with its rows, since a package with views has no models."""

from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [('api', '0001_initial')]

    operations = [
        migrations.AlterModelTable('RememberedAnswer', 'accounts_rememberedanswer'),
        migrations.SeparateDatabaseAndState(state_operations=[migrations.DeleteModel('RememberedAnswer')]),
    ]
