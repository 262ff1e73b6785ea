import base64
import hashlib
import hmac
import logging

import pytest

from alerts import messages
from alerts.channels import Apprise, DeliveryError, Webhook
from tests.support.alerting import MailReceiver, WebReceiver

BODY = messages.trial("id-1", "oncall", 0)


@pytest.mark.parametrize(("secret", "key"), [("plain words", b"plain words"), ("whsec_AAEC", b"\0\1\2")])
def test_a_receiver_can_verify_a_webhook(secret, key):
    with WebReceiver() as receiver:
        Webhook(receiver.url, secret).send(BODY)
    ((headers, content),) = receiver.requests
    signed = f"id-1.{headers['webhook-timestamp']}.".encode() + content
    assert (
        headers["webhook-signature"]
        == "v1," + base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
    )
    assert (headers["webhook-id"], receiver.taken) == ("id-1", [BODY])


@pytest.mark.parametrize(("status", "words"), [(500, "500"), (429, "429"), (302, "302"), (None, "did not answer")])
def test_only_success_counts_and_no_failure_shows_the_address(status, words, caplog):
    caplog.set_level(logging.DEBUG)
    with WebReceiver() as receiver:
        receiver.status, receiver.headers = status, {"retry-after": "7", "location": receiver.url}
        with pytest.raises(DeliveryError, match=words) as failure:
            Webhook(f"{receiver.url}?token=hunter2", timeout_seconds=5 if status else 0.2).send(BODY)
    assert failure.value.retry_after_seconds == (7 if status else 0)
    assert "hunter2" not in f"{failure.value} {caplog.text}"


def test_a_mail_server_that_is_away_is_a_failure_without_the_password(caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(DeliveryError) as failure:
        Apprise(MailReceiver().url.replace("//", "//shm:hunter2@")).send(BODY)
    assert "hunter2" not in f"{failure.value} {caplog.text}"


def test_a_users_text_stays_text_in_mail():
    name = "Brücke\r\nBcc: other@example.org"
    alert = BODY["alert"] | {"structure_name": name, "instruction": "<b>Close</b> it & call", "unit": ""}
    alert |= dict.fromkeys(("peak", "late", "cleared_at", "origin"))
    with MailReceiver() as server:
        for options in ("", "&format=html"):
            Apprise(server.url + options).send(messages.single("id-2", "raised", alert))
    mail, page = server.mails[0], server.mails[1].get_body(("html",)).get_content()
    assert mail["bcc"] is None and server.recipients == {"oncall@example.org"}
    assert "Brücke Bcc: other@example.org" in mail["subject"]
    assert "<b>" not in page and "&lt;b&gt;Close" in page
    assert mail.get_content_type() == "text/plain"
    assert "<b>Close</b> it & call" in server.texts()[0] and "id-2" in server.texts()[0]
