"""Mail, against a real SMTP server that takes seven bits only."""

import email
import email.policy
from datetime import timedelta
from unittest import mock

import pytest
from aiosmtpd.controller import Controller
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone

from measurements.ledger import notes, wording
from measurements.ledger.checkpoints import rotate_key, sign_checkpoint
from measurements.ledger.models import Checkpoint, Entry
from measurements.outbox import sending, tasks
from measurements.outbox.models import Letter
from tests.servers import eventually, free_port
from tests.warehouse import text_of

CUSTOMS, AUDITOR = "customs@example.org", "auditor@example.org"


class Relay:
    def __init__(self):
        self.port, self.answers, self.offered, self.taken = free_port(), {}, [], []

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.offered.append(email.message_from_bytes(envelope.original_content)["Message-ID"])
        if not envelope.original_content.isascii():
            return "554 5.6.1 Eight bits are not carried here"
        if "DATA" in self.answers:
            return self.answers.pop("DATA")
        self.taken.append((*envelope.rcpt_tos, envelope.original_content))
        return "250 OK"

    @property
    def recipients(self):
        return [recipient for recipient, _ in self.taken]


@pytest.fixture
def relay(settings):
    relay = Relay()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_USE_TLS = "127.0.0.1", relay.port, False
    server = Controller(
        relay, "127.0.0.1", relay.port, ready_timeout=60, decode_data=True, enable_SMTPUTF8=False
    )
    server.start()
    yield relay
    server.stop()


def at(moment):
    return mock.patch("django.utils.timezone.now", return_value=moment)


def test_a_checkpoint_passes_a_seven_bit_relay_and_verifies_as_it_arrives(
    live, w1, relay, settings, tmp_path
):
    settings.CHECKPOINT_RECIPIENTS = [CUSTOMS]
    sign_checkpoint()
    rotate_key(reason="A handover has long lines and two signatures")
    signed = list(Checkpoint.objects.order_by("pk").values_list("note", flat=True))
    assert len(signed) == 3
    for note, (_, source) in zip(signed, relay.taken, strict=True):
        shown = email.message_from_bytes(source, policy=email.policy.default).get_content()
        for saved in (shown.encode(), source, source.partition(b"\r\n\r\n")[2]):
            (tmp_path / "saved").write_bytes(saved)
            assert notes.read_text(tmp_path / "saved") == note
    call_command("verify", "--checkpoint", tmp_path / "saved")


def test_one_refused_recipient_is_logged_and_shown_and_the_other_gets_it_once(w1, relay, caplog, browser_of):
    relay.answers[CUSTOMS] = "550 5.1.1 <b>No such user</b>"
    assert not sending.mail("Żółć\r\nBcc: other@example.org", "Спирт\0", [CUSTOMS, AUDITOR, AUDITOR])
    assert relay.recipients == [AUDITOR]
    assert CUSTOMS in caplog.text
    assert "550 5.1.1" in caplog.text

    manager = browser_of()
    health = manager.get("/health/")
    assert (health.status_code, health.json()["mail"]["undelivered"]) == (200, 1)
    assert "1 e-mail has not been delivered." in health.json()["problems"]
    assert "example.org" not in health.text
    assert "1 e-mail has not been delivered. See why" in text_of(manager.get("/admin/"))
    assert "550 5.1.1 <b>No such user</b>" in text_of(manager.get("/admin/mail/"))

    relay.answers.clear()
    manager.post("/admin/mail/")
    sending.deliver_due()
    assert relay.recipients == [AUDITOR, CUSTOMS]
    assert manager.get("/health/").json()["mail"] == {"undelivered": 0, "age_seconds": 0}
    assert "delivered" not in text_of(manager.get("/admin/"))


@pytest.mark.parametrize(("answer", "longest"), [("451 Later", 3600), ("550 Never", 86_400)])
def test_it_is_tried_again_within_a_minute_and_then_ever_less_often(db, relay, answer, longest):
    relay.answers[CUSTOMS], now, waits = answer, timezone.now(), []
    with at(now):
        sending.mail("Alarm", "Text", [CUSTOMS])
    for attempts in range(1, 16):
        with at(Letter.objects.get().due_at - timedelta(seconds=1)):
            sending.deliver_due()
        letter = Letter.objects.get()
        assert (letter.attempts, letter.error) == (attempts, answer)
        waits.append((letter.due_at - now).total_seconds())
        with at(now := letter.due_at):
            sending.deliver_due()
    assert waits == [min(20 * 2**n, longest) for n in range(15)]


def test_a_server_that_is_down_or_an_address_that_is_none_loses_nothing(db, relay, settings):
    settings.EMAIL_PORT = free_port()
    assert not sending.mail("Alarm", "Text", ["not\nan address", CUSTOMS])
    assert ["refused" in letter.error for letter in sending.undelivered()] == [True, True]
    settings.EMAIL_PORT = relay.port
    with at(timezone.now() + timedelta(minutes=1)):
        sending.deliver_due()
    assert (relay.recipients, sending.undelivered().count()) == ([CUSTOMS], 1)
    with at(timezone.now() + timedelta(days=31)):
        tasks.sweep()
    assert Letter.objects.get().recipient == "not\nan address"


def test_real_workers_send_what_was_put_off_or_cut_off_and_nothing_that_was_rolled_back(live, relay):
    relay.answers["DATA"] = "451 4.3.0 Try again"
    sending.mail("Put off", "Text", [CUSTOMS])
    Letter.objects.update(due_at=timezone.now())
    sending.queue("Its process died before the first attempt", "Text", [AUDITOR])
    with transaction.atomic():
        sending.queue("Never happened", "Text", ["nobody@example.org"])
        transaction.set_rollback(True)
    smtp = {"HOST": "127.0.0.1", "PORT": str(relay.port), "SECURITY": "none"}
    live.environment |= {f"ALCOSERVER_SMTP_{name}": value for name, value in smtp.items()}
    live.worker()
    live.worker("batches", 2)
    live.start("scheduler", ALCOSERVER_SWEEP_SECONDS="0.5")
    eventually(lambda: not sending.undelivered().exists())
    assert sorted(relay.recipients) == [AUDITOR, CUSTOMS]
    assert (len(relay.offered), len(set(relay.offered))) == (3, 2)


def test_only_a_manager_of_all_sites_discards_mail_and_the_ledger_says_so(w1, relay, browser_of):
    sending.queue("Alarm", "Text", [CUSTOMS, AUDITOR])
    asked = {"recipient": CUSTOMS, "reason": "The office has closed"}
    assert browser_of("stranger").post("/admin/mail/discard/", asked).status_code == 403
    assert browser_of("stranger").get("/admin/mail/").status_code == 403
    browser_of().fill("/admin/mail/discard/", asked)
    assert [letter.recipient for letter in sending.undelivered()] == [AUDITOR]
    (told,) = wording.tell([Entry.objects.latest("index")])
    assert (told.sentence, told.reason) == (
        f"Undelivered mail to {CUSTOMS} was discarded. Messages: 1",
        asked["reason"],
    )


def test_recipients_without_a_mail_server_are_warned_of(db, settings, client):
    settings.CHECKPOINT_RECIPIENTS = [CUSTOMS]
    assert any("ALCOSERVER_SMTP_HOST" in warning for warning in client.get("/health/").json()["warnings"])


def test_the_page_gives_each_address_once_with_its_latest_cause(w1, browser_of):
    now = timezone.now()
    for recipient, error in (
        ("a@example.com", "451 Later"),
        ("a@example.com", "550 Gone"),
        ("b@example.com", ""),
    ):
        Letter.objects.create(recipient=recipient, subject="S", error=error, queued_at=now, due_at=now)
    shown = browser_of("manager").get("/admin/mail/").context["addresses"].items
    assert [(each["recipient"], each["letters"], each["why"]) for each in shown] == [
        ("a@example.com", 2, "550 Gone"),
        ("b@example.com", 1, None),
    ]
