"""What the server gives a phone to keep."""

KEPT = "/admin/jobs/job/kept/"


def test_a_phone_gets_only_the_sites_at_which_its_user_does_jobs(browser_of):
    for name, sites, status in (("operator", ["W1"], 200), ("inspector", [], 403), ("stranger", ["W2"], 403)):
        browser = browser_of(name)
        assert list(browser.get(KEPT).json()["stamps"]) == sites
        assert browser.get(KEPT, {"site": "W1"}).status_code == status


def test_a_sites_stamp_changes_with_its_own_records(floor, browser_of):
    browser = browser_of("manager")
    before = browser.get(KEPT).json()["stamps"]
    floor.produce()
    after = browser.get(KEPT).json()["stamps"]
    assert [site for site in before if before[site] != after[site]] == ["W1"]
