import pytest

from measurements.instruments.models import Calibration
from measurements.sites.models import Site
from measurements.vessels.models import CapacityTable, Product
from tests.product.month import setting_up

pytestmark = pytest.mark.browser


def test_a_distillery_is_set_up_in_one_save_and_brings_its_casks_on_in_one_upload(manager, hand_of):
    setting_up.set_up(manager)
    setting_up.bring_on_casks(manager)
    first, second = manager.costs[1], manager.costs[2]
    assert (first.pages, first.saves, first.typed) == (2, 1, 52)
    assert (second.uploads, second.fields) == (1, ["as_of"])

    site = Site.objects.get()
    assert (site.code, site.time_zone, site.rules, site.strict) == ("GLEN", "Europe/London", "uk", True)
    counted = (Product.objects, site.instruments, Calibration.objects, CapacityTable.objects, site.vessels)
    assert [rows.count() for rows in counted] == [4, 6, 5, 1, 4 + 60]
    assert site.pack_sizes.values_list("bottles", "size", "strength").get(code="WHISKY-6X70") == (
        6,
        "0.7",
        "46",
    )
    hand_of(setting_up.OPERATOR, setting_up.OPERATORS_PASSWORD, "phone").sees("Glen Made-up Distillery")
