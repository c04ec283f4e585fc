"""Checkpoints, proofs and verifications as the admin, the API and the scheduler give them."""

import json
from base64 import b64decode
from datetime import timedelta
from hashlib import sha256
from unittest import mock

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from measurements.inspection import watching
from measurements.inspection.models import Verification
from measurements.ledger import notes, tree
from measurements.ledger.checkpoints import checkpoint_files, rotate_key, sign_checkpoint
from measurements.ledger.merkle import leaf_hash
from measurements.ledger.models import Checkpoint
from measurements.ledger.proofs import verify_consistency, verify_inclusion
from measurements.web.cells import link_to
from tests import warehouse
from tests.servers import eventually
from tests.tampering import cut_tail, rewrite_ledger, superuser
from tests.warehouse import text_of


@pytest.fixture
def outbox(settings, mailoutbox):
    settings.EMAIL_HOST, settings.CHECKPOINT_RECIPIENTS = "mail.invalid", ["customs@example.org"]
    return mailoutbox


def test_an_outsider_can_prove_an_entry_and_the_ledgers_growth_with_the_api_alone(w1, api):
    client = api("inspector")
    assert client.get("/api/v1/checkpoints/latest/").status_code == 404
    key = notes.PublicKey.parse(client.get("/api/v1/checkpoints/keys/").json()["keys"][0]["key"])
    old = notes.Trust.of([key]).open(client.post("/api/v1/checkpoints/").json()["note"])
    w1.gauge(note="Żółta beczka")
    rotate_key(reason="Yearly")

    trust = notes.Trust.of([key], client.get("/api/v1/checkpoints/keys/").json()["handovers"])
    new = trust.open(client.get("/api/v1/checkpoints/latest/").json()["note"])
    grown = client.get("/api/v1/checkpoints/consistency/", {"old_size": old.size, "size": new.size}).json()
    assert verify_consistency(old.size, new.size, list(map(b64decode, grown["proof"])), old.root, new.root)
    entries = client.get("/api/v1/entries/", {"index_from": old.size}).json()["results"]
    assert [entry["index"] for entry in entries] == list(range(old.size, new.size))
    for entry in entries:
        assert json.loads(entry["envelope"])["body_sha256"] == sha256(entry["body"].encode()).hexdigest()
        proof = client.get(f"/api/v1/entries/{entry['index']}/proof/", {"size": new.size}).json()["proof"]
        leaf = leaf_hash(entry["envelope"].encode())
        assert verify_inclusion(leaf, entry["index"], new.size, list(map(b64decode, proof)), new.root)


def test_a_proof_that_cannot_exist_is_refused_by_its_field(w1, api):
    client = api()
    for route, field in [
        ("entries/3/proof/?size=3", "size"),
        ("entries/3/proof/?size=x", "size"),
        (f"entries/3/proof/?size={'9' * 30}", "size"),
        ("checkpoints/consistency/", "old_size"),
        ("checkpoints/consistency/?old_size=0", "old_size"),
        ("checkpoints/consistency/?old_size=5&size=4", "old_size"),
        ("checkpoints/consistency/?old_size=5000", "old_size"),
    ]:
        response = client.get(f"/api/v1/{route}")
        assert (response.status_code, response.json()["faults"][0]["field"]) == (400, field)


def test_only_inspectors_and_managers_sign_and_verify(api, browser_of):
    for route in ("checkpoints", "verifications"):
        assert api("operator").post(f"/api/v1/{route}/").status_code == 403
    for url in ("ledger/checkpoint", "inspection/verification"):
        assert browser_of("metrologist").post(f"/admin/{url}/add/").status_code == 403


def test_an_inspector_takes_a_checkpoint_away_and_brings_it_back(w1, browser_of):
    browser = browser_of("inspector")
    w1.gauge()
    assert "Signed note" in text_of(browser.fill("/admin/ledger/checkpoint/add/"))
    kept = browser.get(f"/admin/ledger/checkpoint/{Checkpoint.objects.get().pk}/download/").getvalue()
    keys = browser.get("/admin/ledger/checkpoint/public-keys/").getvalue()
    assert notes.Trust.of(notes.parse_keys(keys.decode())).open(kept.decode()).size == tree.current_size()

    def bring(content):
        return browser.fill("/admin/inspection/verification/add/", file=SimpleUploadedFile("kept", content))

    assert "not a checkpoint that this installation's key signed" in text_of(bring(b"\xff\0"))
    assert not Verification.objects.exists()
    superuser("DELETE FROM ledger_checkpoint")
    checkpoint_files()[0].unlink()
    cut_tail(2)
    assert "A worker verifies" in text_of(bring(kept))
    watching.verify_waiting()
    verification = watching.last_verification()
    assert (verification.state, verification.lacking) == ("failed", 2)
    assert "so the ledger lacks 2 entries" in text_of(browser.get(link_to(verification).url))


def test_a_failure_is_mailed_and_each_user_sees_only_the_findings_at_own_sites(w1, api, browser_of, outbox):
    superuser("UPDATE vessels_vessel SET name = 'Edited'")
    superuser("UPDATE sites_user SET full_name = 'Edited' WHERE username = 'stranger'")
    client = api("inspector")
    asked = client.post("/api/v1/verifications/")
    assert (asked.status_code, asked.json()["state"]) == (202, "waiting")
    assert client.post("/api/v1/verifications/").json() == asked.json()
    watching.verify_waiting()

    url = f"/api/v1/verifications/{asked.json()['id']}/"
    seen = client.get(url).json()
    assert (seen["state"], seen["problems"]) == ("failed", 3)
    assert [(each["problem"], each["kind"], each["site"]) for each in seen["findings"]] == [
        ("altered", "vessel", "W1")
    ]
    assert len(api().get(url).json()["findings"]) == 3
    shown = text_of(browser_of("inspector").get(link_to(watching.last_verification()).url))
    assert "“V1” at W1" in shown
    assert "X1" not in shown
    assert "2 problems are not shown" in shown
    (message,) = outbox
    assert "“X1” at W2" in message.body


def test_a_verification_that_keeps_breaking_off_ends_as_failed(w1, outbox):
    watching.request_verification(actor=w1.manager)
    with mock.patch.object(watching, "verify", side_effect=MemoryError):
        for _ in range(watching.MOST_ATTEMPTS):
            with pytest.raises(MemoryError):
                watching.verify_waiting()
        watching.verify_waiting()
    assert watching.last_verification().state == "failed"
    assert "broke off" in outbox[0].body


def test_each_night_is_verified_once_from_the_first_night_on(w1):
    now = timezone.now()
    for days, nights in ((0, 0), (1, 1), (1, 1), (4, 2)):
        with mock.patch("django.utils.timezone.now", return_value=now + timedelta(days)):
            watching.sweep()
        assert Verification.objects.count() == nights


def test_a_schedule_that_cannot_sign_says_so_once_a_day(w1, settings, browser_of, outbox):
    settings.CHECKPOINT_MINUTES = 0
    sign_checkpoint()
    rewrite_ledger(lambda body: body.replace(b"Warehouse 1", b"Warehouse 7"))
    w1.gauge()
    watching.sign_on_schedule()
    watching.sign_on_schedule()
    assert [message.subject for message in outbox] == ["[Alcoserver] No checkpoint could be signed"]
    assert "Scheduled checkpoints have stopped" in text_of(browser_of().get("/admin/ledger/checkpoint/"))


def test_two_schedulers_and_real_workers_sign_once_and_verify_the_night_once(live):
    with mock.patch("django.utils.timezone.now", return_value=timezone.now() - timedelta(2)):
        warehouse.build()
    live.worker()
    live.worker("batches", 2)
    for _ in range(2):
        live.start("scheduler", ALCOSERVER_SWEEP_SECONDS="0.5")
    verification = eventually(watching.last_verification)
    eventually(checkpoint_files)
    assert (verification.state, verification.attempts) == ("passed", 1)
    assert list(Verification.objects.all()) == [verification]
    assert eventually(Checkpoint.objects.count) == 1
