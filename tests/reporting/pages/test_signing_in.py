import json
import re
import runpy
import socket
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs, urlsplit

import pytest
from django.contrib.auth import get_user
from django.test import Client

from reporting import settings as portal_settings
from reporting.accounts.models import Role, User
from reporting.operations.mail import mailer
from reporting.workflow.invitations import invite
from tests.support.workflow import PASSWORD, envelope_of

NEW_PASSWORD = "a long synthetic passphrase"


def choose_password(text):
    """Follows the link in an e-mail, in a browser of its own."""
    client = Client()
    form = client.get(re.search(r"/accounts/password/reset/key/\S+", text)[0])
    client.post(form.url, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})
    return client


def sign_in(client, login, password):
    return client.post("/accounts/login/", {"login": login, "password": password})


def test_an_invited_reporter_works_until_the_role_is_withdrawn(people, client, mailoutbox):
    envelope = envelope_of("df1_5").get_absolute_url()
    client.force_login(people.lead)
    client.post(f"{envelope}team/", {"address": "New@Example.org"})
    [letter] = mailoutbox
    assert "Supporting reporter of Austria" in letter.body
    newcomer = choose_password(letter.body)
    assert newcomer.get(envelope).status_code == 200

    client.post(f"/roles/{Role.objects.get(user__email='new@example.org').pk}/withdraw/")
    assert newcomer.get(envelope).status_code == 404


def test_a_custodian_nominates_for_several_dataflows_and_a_known_user_gets_no_link(
    people, client, mailoutbox
):
    client.force_login(people.custodian)
    form = {"address": "reporter-at", "kind": "lead-reporter", "country": "SE", "dataflows": ["df2", "df3"]}
    assert "needs a country" in client.post("/custody/people/", form | {"country": ""}).text
    client.post("/custody/people/", form)
    assert envelope_of("df3", "SE").releasable_by(User.objects.get(username="reporter-at"))
    assert "/password/" not in mailoutbox[0].body


def test_the_operator_makes_the_first_custodian(noiseport):
    client = choose_password(noiseport("custodian", "first@example.org").stdout)
    assert client.get("/custody/").status_code == 200


def test_a_forgotten_password_is_reset_by_e_mail(people, client, mailoutbox):
    client.post("/accounts/password/reset/", {"email": people.lead.email})
    choose_password(mailoutbox[0].body)
    assert sign_in(client, "lead-at", NEW_PASSWORD).status_code == 302


def test_an_invitee_whose_link_no_longer_works_gets_a_new_one(people, client, mailoutbox, settings):
    invite(people.custodian, "new@example.org", Role.Kind.REVIEWER, [])
    link = re.search(r"/accounts/password/reset/key/\S+", mailoutbox[0].body)[0]
    assert "For the account new@example.org" in Client().get(link, follow=True).text
    three_days, settings.PASSWORD_RESET_TIMEOUT = settings.PASSWORD_RESET_TIMEOUT, -1
    assert "This link no longer works" in client.get(link, follow=True).text
    settings.PASSWORD_RESET_TIMEOUT = three_days
    client.post("/accounts/password/reset/", {"email": "new@example.org"})
    assert choose_password(mailoutbox[1].body).get("/review/").status_code == 200


def test_a_mail_server_that_is_down_is_named_and_gives_no_role(people, client, settings, caplog, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.MAILERS = {"default": mailer(f"smtp://127.0.0.1:{deaf.getsockname()[1]}", tmp_path)}
        reset = client.post("/accounts/password/reset/", {"email": people.lead.email}, follow=True)
        client.force_login(people.custodian)
        invitation = client.post("/custody/people/", {"address": "new@example.org", "kind": "reviewer"})
    assert "cannot send e-mail just now" in reset.text
    assert "could not be sent, so no role was given" in invitation.text
    assert not User.objects.filter(email="new@example.org")
    assert caplog.text.count("Connection refused") == 2


def test_an_inviter_learns_whether_an_e_mail_has_left(people, client, settings, tmp_path):
    client.force_login(people.custodian)
    form = {"address": "new@example.org", "kind": "reviewer"}
    assert "has been told by e-mail" in client.post("/custody/people/", form, follow=True).text
    settings.MAILERS = {"default": mailer(None, tmp_path)}
    assert "this portal has no mail server" in client.post("/custody/people/", form, follow=True).text


def test_five_wrong_passwords_lock_the_account_for_a_while(people, client):
    for _ in range(5):
        sign_in(client, "lead-at", "wrong")
    assert "Too many failed login attempts" in sign_in(client, "lead-at", PASSWORD).text
    assert sign_in(client, "reviewer", PASSWORD).status_code == 302


def test_nobody_signs_up_or_claims_another_address(people, client):
    assert "by invitation" in client.get("/accounts/signup/").text
    client.force_login(people.reporter)
    client.post("/accounts/email/", {"action_add": "", "email": "custodian-to-be@example.org"})
    assert not people.reporter.emailaddress_set.exists()


class Provider(BaseHTTPRequestHandler):
    """As much of OpenID Connect as the code flow needs."""

    def do_GET(self):
        url = self.server.url
        if self.path == "/.well-known/openid-configuration":
            names = ("authorization", "token", "userinfo")
            return self.answer({"issuer": url} | {f"{name}_endpoint": f"{url}/{name}" for name in names})
        return self.answer(self.server.claims if self.headers["Authorization"] == "Bearer token" else {})

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        proved = form["code"] == ["code"] and "code_verifier" in form
        self.answer({"access_token": "token", "token_type": "Bearer"} if proved else {})

    def answer(self, content):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def provider(settings, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        for name, value in {"ISSUER": server.url, "CLIENT_ID": "portal", "CLIENT_SECRET": "secret"}.items():
            monkeypatch.setenv(f"OIDC_{name}", value)
        settings.SOCIALACCOUNT_PROVIDERS = runpy.run_path(portal_settings.__file__)["SOCIALACCOUNT_PROVIDERS"]
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("email", "verified", "signed_in"),
    [
        ("new@example.org", True, True),
        ("new@example.org", False, False),
        ("stranger@example.org", True, False),
    ],
)
def test_a_provider_signs_in_those_who_were_invited(people, client, provider, email, verified, signed_in):
    invite(people.custodian, "new@example.org", Role.Kind.REVIEWER, [])
    provider.claims = {"sub": "n0001", "email": email, "email_verified": verified}
    assert "Sign in with EU Login" in client.get("/accounts/login/").text

    sent = client.post("/accounts/oidc/provider/login/").url
    assert sent.startswith(f"{provider.url}/authorization?")
    state = parse_qs(urlsplit(sent).query)["state"][0]
    client.get("/accounts/oidc/provider/login/callback/", {"code": "code", "state": state})
    assert get_user(client).is_authenticated == signed_in
    assert not User.objects.filter(email="stranger@example.org")


def test_a_provider_that_is_down_is_named(db, client, provider, caplog):
    provider.shutdown()
    provider.server_close()
    answer = client.post("/accounts/oidc/provider/login/")
    assert answer.status_code == 502 and "provider could not be reached" in answer.text
    assert "OIDC_ISSUER" in caplog.text
