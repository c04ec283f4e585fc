from measurements.stock.models import Movement
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.stock.titles import title_of, with_casks
from tests.measurements.stock.bond import at
from tests.warehouse import text_of


def test_movements_are_titled_in_words_with_one_query_for_a_list(bond, django_assert_num_queries, browser_of):
    bond.produce("V1", 1000, at(1))
    casks = [bond.gauge(cask, 100, at(2)) for cask in ("C1", "C2")]
    filling = bond.move("transfer", [LegDraft("V1")], casks)
    bond.sell(["C1", "C2"], at(3), owner="Smith")
    bond.sell(["C1"], at(4), lot="L2")
    bond.pour("C1", "V2", 100, at(5))
    bond.pour("V1", "V3", 100, at(6))
    bond.move("bottling", [LegDraft("V1")], cases=CasesDraft(10, 6, "0.7", "40", loose=1), moved_at=at(7))
    bond.move("dispatch", cases=CasesDraft(1, 6, "0.7", "40"), dispatched_to="released", moved_at=at(8))
    bond.dispatch("C2", 100, at(9))
    bond.dispatch("V1", 100, at(10))
    with django_assert_num_queries(1):
        titles = [title_of(each) for each in with_casks(Movement.objects.order_by("moved_at"))]
    assert titles == [
        "Production into V1",
        "Filling of 2 casks",
        "Sale of 2 casks",
        "Reclassification of C1",
        "Disgorging of C1 into V2",
        "Transfer from V1 to V3",
        "Bottling of 10 cases and 1 bottle",
        "Release of 1 case",
        "Export of C2",
        "Export from V1",
    ]
    page = browser_of().get(f"/admin/stock/movement/{filling.pk}/change/")
    assert text_of(page).startswith("Filling of 2 casks")
    assert "Filling of 2 casks" in text_of(browser_of().get("/admin/stock/postings/"))
    assert (
        f",{filling.reference}," in browser_of().get("/admin/stock/postings/?export=csv").getvalue().decode()
    )
    exported = browser_of().get("/admin/stock/movement/?export=csv").getvalue().decode("utf-8-sig")
    assert exported.startswith("Reference,Moved,Quantity,Quantity: unit,Kind,From")
