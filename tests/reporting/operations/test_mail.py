import pytest
from django.core import mail

from reporting.operations.mail import mailer


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("smtp://mail.example.org", (25, False, False, "")),
        ("smtp+tls://user:p%40ss@mail.example.org:2587", (2587, True, False, "p@ss")),
        ("smtp+ssl://user:secret@mail.example.org", (465, False, True, "secret")),
    ],
)
def test_the_url_gives_the_server_and_its_encryption(settings, tmp_path, url, expected):
    settings.MAILERS = {"default": mailer(url, tmp_path)}
    smtp = mail.mailers.default
    assert (smtp.host, smtp.timeout) == ("mail.example.org", 30)
    assert (smtp.port, smtp.use_tls, smtp.use_ssl, smtp.password or "") == expected


def test_without_a_url_an_e_mail_is_written_to_the_folder(settings, tmp_path):
    settings.MAILERS = {"default": mailer("", tmp_path)}
    mail.send_mail("A subject", "A body", None, ["someone@example.org"])
    (written,) = tmp_path.iterdir()
    assert "A subject" in written.read_text()
