"""What a reviewer types. The verbs say when a comment or a message is needed."""

from django import forms

from dataflows.schema.columns import MAX_TEXT
from reporting.envelopes.models import Review
from reporting.reviews.models import Assessment


class AssessmentForm(forms.Form):
    verdict = forms.ChoiceField(choices=Assessment.Verdict.choices)
    comment = forms.CharField(
        required=False,
        max_length=MAX_TEXT,
        widget=forms.Textarea({"rows": 2, "placeholder": "For the feedback report. A waiver needs one."}),
    )


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(choices=Review.Decision.choices)
    message = forms.CharField(
        label="Message to the reporters",
        help_text="It opens the feedback report. A request for correction needs one.",
        required=False,
        max_length=MAX_TEXT,
        widget=forms.Textarea({"rows": 4}),
    )
