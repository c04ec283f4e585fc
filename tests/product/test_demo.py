from calculations.catalogue import METHODS
from measurements.gauging.models import Gauging, Result
from measurements.jobs.kinds import KINDS
from measurements.jobs.models import Job
from measurements.ledger.models import Entry
from measurements.recalculation.runs import waiting_runs
from measurements.sites.users import find_user
from measurements.stock.models import Closing, Movement
from tests.warehouse import Browser, text_of


def test_it_has_what_a_visitor_is_promised(live, demo):
    assert set(Result.objects.values_list("method", flat=True)) == METHODS.keys()
    assert not Result.objects.filter(status="failed").exists()
    assert Gauging.objects.filter(supersedes__isnull=False, voided=False).count() == 1
    assert Closing.objects.count() == 1
    (run,) = waiting_runs(find_user("demo-manager"))
    assert run.instrument.code == "T2"

    for role in ("operator", "metrologist", "inspector", "manager"):
        browser = Browser()
        home = browser.post(
            "/admin/login/", {"username": f"demo-{role}", "password": demo.password}, follow=True
        )
        assert ("Filling of 20 casks" if role == "operator" else "Pure alcohol in stock") in text_of(home)
    shown = text_of(home)
    for waiting in (
        "Recalculations that wait",
        "Calibrations falling due",
        "Casks that may leak",
        "Flagged gaugings",
        "Not in the account yet",
        "No worker serves",
    ):
        assert waiting in shown
    leaks = browser.get("/api/v1/casks/", {"possible_leak": "true"}).json()["results"]
    assert [cask["vessel"] for cask in leaks] == ["C047"]


def test_its_year_is_made_of_jobs_of_every_kind(live, demo):
    jobs = list(Job.objects.order_by("id"))
    assert {job.kind for job in jobs} == KINDS.keys()
    assert [(job.reference, job.voided) for job in jobs if job.supersedes_id] == [
        ("K-1", False),
        ("K-2", True),
    ]
    (warning,) = (warning for job in jobs for warning in job.warnings)
    assert (warning["code"], warning["message"][:5]) == ("large_loss", "C047:")
    parts = {part.get("reference") for job in jobs for part in job.parts} - {None}
    assert set(Movement.objects.exclude(reference__in=parts).values_list("kind", flat=True)) == {"opening"}
    alone = Gauging.objects.exclude(reference__in=parts).exclude(reference__startswith="X-")
    assert list(alone.values_list("reference", "purpose")) == [("K-3", "production")]


def test_it_verifies_and_a_second_load_adds_nothing(live, demo):
    entries = Entry.objects.count()
    assert live.run("load_demo").stdout.split()[-1] == demo.password
    assert Entry.objects.count() == entries
    verified = live.run("verify")
    assert verified.returncode == 0, verified.stdout
