"""Jobs to test with. Spirit of a known 50 % vol at 20 °C holds exactly half its volume of pure alcohol."""

from decimal import Decimal
from itertools import count

from measurements.ledger.models import Entry
from tests.measurements.stock.bond import at, held


def read(**values):
    return [{"quantity": quantity, "value": str(value)} for quantity, value in values.items()]


def spirit(alcohol, strength=50):
    return read(strength=strength, sample_temperature=20, volume=Decimal(str(alcohol)) * 100 / strength)


def gauged(vessel, alcohol, strength=50, **more):
    return {"vessel": vessel, "readings": spirit(alcohol, strength), **more}


def all_of(*vessels):
    return [{"vessel": vessel, "all": True} for vessel in vessels]


class Floor:
    def __init__(self, bond, api):
        self.bond, self.numbers = bond, count(1)
        self.clients = {name: api(name) for name in ("operator", "manager")}
        self.bodies = {}

    def send(self, kind, day=2, by="operator", source=None, **stated):
        body = {"site": "W1", "reference": f"J{next(self.numbers)}", "kind": kind, "at": at(day).isoformat()}
        return self.post(body | stated | ({"from": source} if source else {}), by)

    def post(self, body, by="operator"):
        before = Entry.objects.count()
        answer = self.clients[by].post("/api/v1/jobs/", body)
        if answer.status_code == 201:
            self.bodies[answer.json()["id"]] = body
        elif answer.status_code != 202:
            assert Entry.objects.count() == before
        self.last = body
        return answer

    def do(self, *arguments, **stated):
        answer = self.send(*arguments, **stated)
        assert answer.status_code == 201, answer.json()
        return answer.json()

    def produce(self, vessel="V1", alcohol=1000, day=2, **stated):
        return self.do("produce", day, **{"product": "NMS", "into": [gauged(vessel, alcohol)], **stated})

    def fill(self, day=3, source="V1", **casks):
        into = [gauged(cask, alcohol) for cask, alcohol in casks.items()]
        return self.do("fill", day, source=[source], into=into)

    def correct(self, job, by="operator", **changes):
        return self.post(
            self.bodies[job["id"]] | {"supersedes": job["id"], "reason": "Misread"} | changes, by
        )

    def void(self, job, by="operator"):
        return self.clients[by].post(f"/api/v1/jobs/{job['id']}/void/", {"reason": "Wrong job"})

    def warned(self, *arguments, **stated):
        """The codes that a job needs confirmed. It is then recorded with them."""
        answer = self.send(*arguments, **stated)
        assert answer.status_code == 409, answer.json()
        codes = [warning["code"] for warning in answer.json()["warnings"]]
        kept = self.post(self.last | {"confirmed": codes})
        assert kept.status_code == 201, kept.json()
        assert kept.json()["warnings"] == answer.json()["warnings"]
        return codes

    def rows(self, **query):
        return held(self.clients["manager"], **query)

    def stock(self):
        return {vessel: Decimal(row["book"]) for vessel, row in self.rows().items() if Decimal(row["book"])}

    def total(self, name):
        return Decimal(self.bond.total()[name])


def faults(answer, status=400):
    assert answer.status_code == status, answer.json()
    return {fault["field"]: fault["message"] for fault in answer.json()["faults"]}
