import pytest

from measurements.instruments.services import create_instrument
from measurements.vessels.services import create_vessel
from tests.measurements.sheets.importing import HEADINGS, body_of, counts, record, remarks, sheet, upload


def of_sites(*sites):
    return f"site,{HEADINGS}" + "".join(f"{site},{sheet(f'G-{n}')}" for n, site in enumerate(sites))


def test_an_export_of_all_sites_records_nothing_of_the_others(w1, api):
    create_vessel(actor=w1.manager, site="W2", code="V1", kind="tank", material="steel")
    w1.gauge("G-1")
    w1.gauge("X-1", site="W2", readings=[], method="empty")
    client = api()
    job = record(client, body_of(client.get("/api/v1/gaugings/?export=csv")))
    assert counts(job) == {"repeated": 1, "passed_over": 1}
    assert [remark["cause"] for remark in remarks(client, job)] == ['The row is of site "W2".']


def test_a_file_of_one_other_site_is_copied_with_a_notice_and_one_of_several_others_is_refused(api):
    client = api()
    job = upload(client, of_sites("W2", "W2"))
    assert counts(job) == {"new": 2}
    assert 'copied to site "W1"' in job["understood"]["notices"][0]["cause"]
    assert 'none of site "W1"' in upload(client, of_sites("W2", "W3"))["faults"][0]["cause"]
    assert counts(upload(client, of_sites("W2", "W3"), options={"columns": {"site": ""}})) == {"new": 2}


@pytest.mark.parametrize("kind", ["vessels", "instruments"])
def test_a_register_of_all_sites_adds_nothing_of_the_others(w1, api, kind):
    for site, code in (("W1", "Z1"), ("W2", "Z1"), ("W2", "Z2")):
        create_vessel(actor=w1.manager, site=site, code=code, kind="tank", material="steel")
        create_instrument(actor=w1.manager, site=site, code=code, kind="thermometer")
    client = api()
    job = record(client, body_of(client.get(f"/api/v1/{kind}/?export=csv")), kind=kind)
    assert counts(job).keys() == {"repeated", "passed_over"}
    assert job["passed_over"] >= 2
