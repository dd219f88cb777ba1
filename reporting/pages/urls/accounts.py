from django.urls import path
from django.views.generic import RedirectView

from reporting.pages.views import accounts

app_name = "accounts"
urlpatterns = [
    path("keys/", accounts.keys, name="keys"),
    path("keys/<int:pk>/revoke/", accounts.revoke_key, name="revoke-key"),
    path("envelopes/<int:envelope_id>/team/", accounts.team, name="team"),
    path("roles/<int:pk>/withdraw/", accounts.withdraw, name="withdraw"),
    # Roles are given to addresses, so nobody may claim another one through allauth's page for that.
    path("accounts/email/", RedirectView.as_view(pattern_name="pages:start"), name="email"),
]
