import json
from datetime import date
from hashlib import sha256

import pytest
import rfc8785
from django.db import IntegrityError, connection, transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from measurements.gauging.models import Gauging
from measurements.gauging.recording import void_gauging
from measurements.ledger import appending, canonical
from measurements.ledger.merkle import Frontier
from measurements.ledger.models import Entry
from measurements.ledger.records import Evidence, recorded_models
from measurements.vessels.models import Vessel
from measurements.vessels.services import (
    CapacityTableDraft,
    change_vessel,
    create_vessel,
    record_capacity_table,
)
from tests.measurements.ledger.reference import root_of

INSERT_ONLY = [
    *(model._meta.db_table for model in recorded_models().values() if issubclass(model, Evidence)),
    *("ledger_entry", "gauging_reading", "gauging_result", "approvals_proposal", "approvals_decision"),
]
KEPT = ["ledger_head", *(model._meta.db_table for model in recorded_models().values())]

values = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**53) + 1, 2**53 - 1) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(st.characters(codec="ascii")), inner),
    max_leaves=12,
)


@given(values)
@settings(derandomize=True, deadline=None, database=None)
def test_what_the_ledger_allows_is_written_as_rfc_8785(value):
    canonical.check(value)
    assert canonical.encode(value) == rfc8785.dumps(value)


@pytest.mark.parametrize("value", [0.1, {"a": [1.0]}, {"żółć": 1}, {"a": date(2026, 1, 1)}])
def test_what_would_not_be_canonical_is_refused(value):
    with pytest.raises(TypeError):
        canonical.check(value)


def test_a_tree_grown_leaf_by_leaf_has_the_root_that_the_rfc_defines():
    tree, leaves = Frontier(), []
    for number in range(70):
        assert tree.root() == root_of(leaves)
        leaves.append(b"%d" % number)
        tree = Frontier(tree.size, tree.joined())
        tree.append(leaves[-1])


def test_every_row_is_on_the_ledger_exactly_as_the_database_holds_it(w1, api):
    api()
    w1.calibrate()
    table = CapacityTableDraft("V1", "K-1", date(2026, 1, 1), [["0", "0"], ["10", "25.0"]])
    record_capacity_table(actor=w1.manager, site="W1", draft=table)
    first = w1.gauge(note="Żółta\n“beczka”", witness="Customs")
    void_gauging(
        actor=w1.manager, target=w1.gauge(strength="42", supersedes=first.pk, reason="Misread"), reason="No"
    )
    change_vessel(actor=w1.manager, vessel=first.vessel, name="Tank 1", reason="Named")

    logged = {}
    for entry in Entry.objects.order_by("index"):
        envelope, body = json.loads(bytes(entry.envelope)), json.loads(bytes(entry.body))
        assert (rfc8785.dumps(envelope), rfc8785.dumps(body)) == (bytes(entry.envelope), bytes(entry.body))
        assert (envelope["index"], envelope["body_sha256"]) == (entry.index, sha256(entry.body).hexdigest())
        logged[envelope["kind"], envelope["id"]] = body["record"]
    stored = {
        (kind, record["id"]): record
        for kind, model in recorded_models().items()
        for record in model.records(model.objects.all())
    }
    assert logged == stored


def test_an_envelope_says_what_where_and_when_but_holds_no_figure(w1):
    gauging = w1.gauge(by="operator")
    entry = Entry.objects.get(action="gauging.recorded")
    envelope = json.loads(bytes(entry.envelope))
    assert envelope.keys() == {
        "format",
        "index",
        "time",
        "action",
        "site",
        "kind",
        "id",
        "day",
        "body_sha256",
    }
    assert (envelope["site"], envelope["id"], envelope["day"]) == ("W1", gauging.pk, "2026-03-02")
    assert entry.content["actor"] == "operator"
    assert len({each.content["salt"] for each in Entry.objects.all()}) == Entry.objects.count()


def test_a_write_that_cannot_be_logged_is_not_stored(w1, monkeypatch):
    monkeypatch.setattr(appending, "_append", lambda entries: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        w1.gauge()
    assert not Gauging.objects.exists()


def test_a_step_that_is_undone_takes_its_entries_with_it(w1):
    def add(code):
        create_vessel(actor=w1.manager, site="W1", code=code, kind="cask", material="wood")

    def add_and_fail():
        with appending.logged():
            add("undone")
            raise ZeroDivisionError

    before = Entry.objects.count()
    with appending.logged():
        add("kept")
        with pytest.raises(ZeroDivisionError):
            add_and_fail()
    assert [entry.content["record"]["code"] for entry in Entry.objects.filter(index__gte=before)] == ["kept"]
    assert not Vessel.objects.filter(code="undone").exists()


def refused(statement):
    with (
        pytest.raises(IntegrityError, match="is refused"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(statement)
    return True


@pytest.mark.parametrize("table", INSERT_ONLY)
def test_the_database_refuses_to_change_evidence(db, table):
    column = connection.introspection.get_table_description(connection.cursor(), table)[1].name
    assert refused(f'UPDATE {table} SET "{column}" = "{column}"')


@pytest.mark.parametrize("table", sorted({*INSERT_ONLY, *KEPT}))
def test_the_database_refuses_to_delete_anything_recorded(db, table):
    assert refused(f"DELETE FROM {table}")
    assert refused(f"TRUNCATE {table} CASCADE")


def test_the_database_refuses_to_wind_the_head_back(w1):
    assert refused("UPDATE ledger_head SET size = size - 1")
