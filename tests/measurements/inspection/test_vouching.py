"""Time stamps and witnesses: asked for, tried again, shown and verified."""

import subprocess
import threading
from base64 import b64decode
from datetime import timedelta
from io import StringIO
from unittest import mock

import pytest
from django.core.management import call_command
from django.test import override_settings
from django.utils import timezone

from alcoserver import outsiders as named
from alcoserver.backups.archive import reading
from alcoserver.backups.restoring import restore
from alcoserver.environment import StartupError
from measurements.inspection.models import Voucher, VoucherAttempt
from measurements.inspection.verification import verify
from measurements.inspection.vouching import outsiders, rounds
from measurements.ledger import stamps
from measurements.ledger.checkpoints import keyring, latest_checkpoint, sign_checkpoint
from measurements.ledger.cosignatures import WitnessKey
from measurements.outbox.models import Letter
from measurements.web.cells import admin_url, link_to
from tests.measurements.inspection.vouching import Authority, Witness
from tests.servers import eventually, use_database
from tests.tampering import superuser
from tests.warehouse import text_of

STOPPED = "1 outside service has stopped vouching for checkpoints."


@pytest.fixture
def alarms(settings):
    settings.EMAIL_HOST, settings.CHECKPOINT_RECIPIENTS = "mail.invalid", ["customs@example.org"]
    return Letter.objects.filter(subject__contains="not vouching")


def vouched():
    checkpoint = sign_checkpoint()
    rounds.ask_those_due()
    return checkpoint


def later(**span):
    return mock.patch("django.utils.timezone.now", return_value=timezone.now() + timedelta(**span))


def test_nobody_is_asked_unless_the_settings_name_them(w1, client, django_assert_num_queries):
    sign_checkpoint()
    with django_assert_num_queries(0):
        rounds.sweep()
        rounds.ask_those_due()
    assert client.get("/health/").json()["vouching"] == {"services": 0, "waiting": 0, "age_seconds": 0}


def test_each_checkpoint_is_vouched_for_once_and_its_files_prove_it(w1, authority, witness, api, browser_of):
    unsent = sign_checkpoint()
    w1.gauge("G-1")
    first = vouched()
    w1.gauge("G-2")
    second = vouched()
    rounds.ask_those_due()
    assert [(path, kind) for path, kind, _ in authority.requests] == [
        ("/", "application/timestamp-query")
    ] * 2
    assert [(path, body.split(b"\n")[0].decode()) for path, _, body in witness.requests] == [
        ("/add-checkpoint", "old 0"),
        ("/add-checkpoint", f"old {first.size}"),
    ]
    assert verify().passed

    listed = {
        each["kind"]: each for each in api("inspector").get("/api/v1/checkpoints/latest/").json()["vouchers"]
    }
    assert (listed["time_stamp"]["service"], listed["cosignature"]["service"]) == (authority.url, witness.key)
    browser, files = browser_of("inspector"), {}
    for voucher in second.vouchers.all():
        answer = browser.get(admin_url(type(second), "download", second.pk), {"voucher": voucher.pk})
        files[voucher.kind] = answer.getvalue()
    assert files["time_stamp"] == b64decode(listed["time_stamp"]["proof"])
    assert files["cosignature"].decode() == second.note + listed["cosignature"]["proof"]
    assert WitnessKey.parse(witness.key).cosigned(files["cosignature"].decode())
    assert (
        browser.get(admin_url(type(first), "download", first.pk), {"voucher": voucher.pk}).status_code == 404
    )

    (authority.folder / "note").write_text(second.note)
    (authority.folder / "reply").write_bytes(files["time_stamp"])
    command = ["openssl", "ts", "-verify", "-data", "note", "-in", "reply", "-CAfile", "root.pem"]
    subprocess.run(command, cwd=authority.folder, check=True, capture_output=True)

    page = browser.get(link_to(unsent).url)
    assert "witness.example" in text_of(page)
    assert f"/{first.pk}/download/?voucher=" in page.text
    assert f"/{second.pk}/download/?voucher=" not in page.text


def test_a_service_that_is_down_is_tried_again_and_shows_when_long_overdue(
    w1, authority, witness, alarms, browser_of, client
):
    authority.instead = lambda body: (503, b"")
    vouched()
    rounds.ask_those_due()
    assert len(authority.requests) == 1
    assert [voucher.kind for voucher in Voucher.objects.all()] == ["cosignature"]
    health = client.get("/health/").json()
    assert (health["vouching"]["waiting"], STOPPED in health["problems"], alarms.count()) == (1, False, 0)

    for hours in (4, 6):
        with later(hours=hours):
            w1.gauge(f"G-{hours}")
            vouched()
    assert (len(authority.requests), alarms.count()) == (3, 1)
    with later(hours=6):
        assert STOPPED in client.get("/health/").json()["problems"]
        manager = browser_of()
        assert STOPPED in text_of(manager.get("/admin/"))
        assert "status 503" in text_of(manager.get("/admin/ledger/checkpoint/"))

    authority.instead = None
    with later(hours=8):
        rounds.ask_those_due()
        assert STOPPED not in client.get("/health/").json()["problems"]
    assert Voucher.objects.get(kind="time_stamp").checkpoint == latest_checkpoint()
    assert not VoucherAttempt.objects.exists()


def test_an_answer_that_proves_nothing_is_not_kept(w1, authority, witness, settings, tmp_path):
    checkpoint = sign_checkpoint()
    stranger, impostor = Authority(tmp_path / "stranger"), Witness()
    earlier = authority.answer(stamps.request(checkpoint.note.encode()).body)
    refusal = bytes.fromhex("30053003020102")
    for service, instead, why in [
        (authority, stranger.answer, "does not lead to a certificate"),
        (authority, lambda body: earlier, "to another request"),
        (authority, lambda body: authority.answer(stamps.request(b"other").body), "of something else"),
        (authority, lambda body: (200, refusal), "did not grant"),
        (authority, lambda body: (200, b"<html>"), "not a time stamp"),
        (authority, lambda body: (200, bytes(100_000)), "too long"),
        (authority, lambda body: (307, b""), "status 307"),
        (witness, lambda body: (200, impostor.line("other\n").encode()), "not signed by its key"),
        (witness, lambda body: (200, witness.line("other\n").encode()), "does not match"),
        (witness, lambda body: (200, b"\xff\0"), "cannot be used"),
        (witness, lambda body: (409, b"many"), "status 409"),
    ]:
        service.instead, asked = instead, len(service.requests)
        with pytest.raises(outsiders.NotVouched, match=why):
            outsiders.configured()[service is witness].vouch(checkpoint, 0)
        assert len(service.requests) == asked + 1


def test_a_silent_service_is_given_up_on_and_its_password_is_never_shown(
    w1, authority, settings, monkeypatch
):
    settings.TIME_STAMP_URLS = [authority.url.replace("//", "//anna:hush@") + "?key=hush"]
    monkeypatch.setattr(outsiders, "SECONDS", 0.1)
    over = threading.Event()
    authority.instead = lambda body: over.wait(60) and (200, b"")
    vouched()
    over.set()
    attempt = VoucherAttempt.objects.get()
    assert (attempt.service, attempt.error) == (authority.url, "It did not answer within 0.1 seconds.")


def test_a_witness_whose_answer_was_lost_says_where_it_stands(w1, witness):
    witness.instead = lambda body: (502, witness.answer(body)[1])
    vouched()
    witness.instead = None
    w1.gauge()
    with later(minutes=1):
        checkpoint = vouched()
    assert Voucher.objects.get().checkpoint == checkpoint


@pytest.mark.parametrize(("ahead", "why"), [(0, "another history"), (5, "has cosigned")])
def test_a_witness_that_has_seen_another_ledger_raises_the_alarm_at_once(
    w1, witness, alarms, client, ahead, why
):
    witness.held[keyring().origin] = sign_checkpoint().size + ahead, bytes(32)
    rounds.ask_those_due()
    assert why in alarms.get().text
    assert STOPPED in client.get("/health/").json()["problems"]


def test_a_new_key_loses_no_witness_in_silence(w1, witness, alarms, api, client):
    vouched()
    said = StringIO()
    call_command("rotate_key", stdout=said, stderr=said)
    assert "witness.example will refuse checkpoints until it is given the new key" in said.getvalue()
    rounds.ask_those_due()
    assert keyring().public.vkey in alarms.get().text
    assert STOPPED in client.get("/health/").json()["problems"]

    witness.log_keys.append(keyring().public.vkey)
    api().post("/api/v1/checkpoints/")
    rounds.ask_those_due()
    assert latest_checkpoint().vouchers.count() == 1
    assert STOPPED not in client.get("/health/").json()["problems"]


@pytest.mark.parametrize("kind", Voucher.Kind.values)
@pytest.mark.parametrize(
    ("statement", "why"),
    [
        (
            "UPDATE inspection_voucher SET vouched_at = vouched_at - interval '1 day' WHERE id = %s",
            "another time",
        ),
        ("UPDATE inspection_voucher SET checkpoint_id = checkpoint_id - 1 WHERE id = %s", "else|not match"),
        ("UPDATE inspection_voucher SET checkpoint_id = 0 WHERE id = %s", "is gone"),
        ("UPDATE inspection_voucher SET proof = '' WHERE id = %s", "not a time stamp|not signed"),
    ],
)
def test_verify_finds_a_changed_voucher(w1, authority, witness, kind, statement, why):
    sign_checkpoint()
    w1.gauge()
    superuser(statement, vouched().vouchers.get(kind=kind).pk)
    (finding,) = verify(accounts=False).findings
    assert any(words in finding.message for words in why.split("|"))


def test_verify_holds_stamps_against_the_roots_in_the_settings(w1, authority, settings, tmp_path):
    vouched()
    settings.TIME_STAMP_ROOTS = str(Authority(tmp_path / "other").roots)
    assert "does not lead to a certificate" in verify(accounts=False).findings[0].message
    settings.TIME_STAMP_ROOTS = str(tmp_path / "absent.pem")
    assert [finding.problem for finding in verify(accounts=False).findings] == ["unchecked"]


def test_settings_that_cannot_work_stop_the_start():
    key = Witness().key
    assert named.witnesses([f"{key}  https://w.example/a"]) == [(key, "https://w.example/a")]
    for read, why in [
        (lambda: named.authorities(["tsa.example"], "roots.pem"), "start with https"),
        (lambda: named.authorities(["https://tsa.example"], ""), "needs ALCOSERVER_TIME_STAMP_ROOTS"),
        (lambda: named.witnesses([key]), "a space and its address"),
        (lambda: named.witnesses([f"{key} https://w.example:port"]), "a space and its address"),
        (lambda: named.witnesses([f"x{key} https://w.example"]), "copied wrongly"),
    ]:
        with pytest.raises(StartupError, match=why):
            read()


def test_a_worker_asks_by_the_environment_and_a_backup_keeps_the_vouchers(
    live, w1, authority, witness, cluster, tmp_path
):
    live.environment |= {
        "no_proxy": "127.0.0.1",
        "ALCOSERVER_TIME_STAMP_URLS": authority.url,
        "ALCOSERVER_TIME_STAMP_ROOTS": str(authority.roots),
        "ALCOSERVER_WITNESSES": f"{witness.key} {witness.url}",
    }
    live.worker("batches")
    checkpoint = sign_checkpoint()
    rounds.sweep()
    eventually(lambda: checkpoint.vouchers.count() == 2)
    kept = set(Voucher.objects.values_list())

    call_command("backup", tmp_path / "backup.zip", stdout=StringIO())
    with cluster.copy() as url, use_database(url), override_settings(DATA_DIR=tmp_path / "restored"):
        with reading(tmp_path / "backup.zip") as backup:
            assert restore(backup, found=print).report.passed
        assert set(Voucher.objects.values_list()) == kept
