from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [('public', '0001_initial')]

    operations = [migrations.RenameModel('Download', 'DownloadFile')]
