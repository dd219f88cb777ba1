from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [('validation', '0001_initial')]

    operations = [migrations.RenameModel('SurveyResult', 'MeasurementResult')]
