import sys
import threading
from contextlib import suppress
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction
from psycopg.errors import ForeignKeyViolation, UniqueViolation

from measurements.ledger.copying import binary_rows, copy_records, copy_rows, text_array
from measurements.ledger.overlapping import copies_overlapped, sender
from measurements.stock.models import Valuation
from measurements.vessels.models import Vessel

AWKWARD = ["", "NULL", "None", 'a"b', "a\\", "{a,b}", " a ", "%s", "a\x1fb", "Żubr"]


def casks(site, first=0, **changes):
    blank = Vessel(site=site, kind="cask", material="wood").unsaved_record() | changes
    return [blank | {"id": 10**6 + n, "code": f"K{n}"} for n in range(first, first + 300)]


def stored():
    return Vessel.objects.filter(pk__gte=10**6).order_by("pk")


def test_texts_reach_postgresql_as_they_are(db):
    with connection.cursor() as cursor:
        cursor.execute("SELECT %s::text[], %s::text[]", [text_array(AWKWARD), text_array([])])
        assert cursor.fetchone() == (AWKWARD, [])


def test_figures_and_lists_are_copied_as_they_are(db):
    figures = ["0", "-0.000001", "10000", "1E+3", "123456789012.345678", "-104.30"]
    lists = [None, [], AWKWARD, ["a"], ["a"], None]
    rows = [
        (n, Decimal(figure), Decimal(figure) if n % 2 else None, marks, True, "", "", "", "", "")
        for n, (figure, marks) in enumerate(zip(figures, lists, strict=True))
    ]
    types = {
        **{"movement_id": "int8", "quantity": "numeric", "expected": "numeric", "marks": "text[]"},
        "uncertainty_complete": "bool",
        **dict.fromkeys(("unit", "exceptions", "lot", "owner", "contents"), "text"),
    }
    copy_rows(Valuation, types, [])
    copy_rows(Valuation, types, rows)
    assert list(Valuation.objects.order_by("pk").values_list(*types)) == rows
    assert Valuation.objects.filter(marks=[]).count() == 1
    Valuation.objects.all().delete()


def test_every_query_sees_the_copies_that_came_before_it(w1):
    switch = sys.getswitchinterval()
    first = casks(w1.site, retired_on="2026-01-02", properties={"capacity": "200"})
    with copies_overlapped():
        copy_records(Vessel, first)
        assert Vessel.records(stored()) == first
        copy_records(Vessel, casks(w1.site, 300))
        assert binary_rows("SELECT count(*) FROM vessels_vessel WHERE id >= 1000000") == [(600,)]
        copy_records(Vessel, casks(w1.site, 600))
        copy_records(Vessel, casks(w1.site, 900)[:1])
        copy_records(Vessel, casks(w1.site, 901))
    assert (stored().count(), sys.getswitchinterval()) == (1201, switch)


@pytest.mark.parametrize("query_follows", [False, True])
@pytest.mark.parametrize(
    ("first", "changes", "cause"), [(299, {}, UniqueViolation), (300, {"site_id": -1}, ForeignKeyViolation)]
)
def test_a_copy_that_fails_raises_its_own_error_and_nothing_stays(w1, first, changes, cause, query_follows):
    def work():
        copy_records(Vessel, casks(w1.site))
        copy_records(Vessel, casks(w1.site, first, **changes))
        copy_records(Vessel, casks(w1.site, 900))
        if query_follows:
            stored().count()

    with pytest.raises(IntegrityError) as raised, transaction.atomic(), copies_overlapped():
        work()
    assert isinstance(raised.value.__cause__, cause)
    assert not stored().exists()


def test_an_interruption_gives_up_what_is_under_way(w1):
    started, ended = threading.Event(), threading.Event()

    def slow(database):
        started.set()
        database.execute("SELECT pg_sleep(60)")
        ended.set()

    with suppress(KeyboardInterrupt), transaction.atomic(), copies_overlapped():
        copy_records(Vessel, casks(w1.site))
        sender.get().send(slow)
        copy_records(Vessel, casks(w1.site, 300))
        assert started.wait(60)
        raise KeyboardInterrupt
    assert not ended.is_set()
    assert not stored().exists()
