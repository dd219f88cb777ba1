"""Takes over the table that the app `pages` has renamed."""

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('envelopes', '0002_append_only_audit_log'),
        ('pages', '0002_move_resumable_upload'),
    ]

    operations = [migrations.SeparateDatabaseAndState(state_operations=[
        migrations.CreateModel(
            name='ResumableUpload',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('dataset', models.TextField()),
                ('name', models.TextField()),
                ('size', models.BigIntegerField()),
                ('stamp', models.TextField()),
                ('parts', models.JSONField(default=list)),
                ('received', models.BigIntegerField(default=0)),
                ('finished', models.BooleanField(default=False)),
                ('touched_at', models.DateTimeField(auto_now=True)),
                ('envelope', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='envelopes.envelope')),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
    ])]
