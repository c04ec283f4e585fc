import time

import pytest

from measurements import progress
from measurements.downloads import trickling
from measurements.refusals import Conflict, Fault
from tests.servers import eventually


def test_a_quick_file_has_its_length_and_a_quick_refusal_is_raised():
    def refuse(output, begun):
        output.write(b"start")
        begun()
        raise Conflict(Fault("", "No."))

    answer = trickling.trickled(lambda output, begun: output.write(b"whole"), "a.zip", "application/zip")
    assert (answer["Content-Length"], answer.getvalue()) == ("5", b"whole")
    answer.file_to_stream.close()
    with pytest.raises(Conflict):
        trickling.trickled(refuse, "a.zip", "application/zip")


def test_the_work_stops_when_its_caller_has_gone(monkeypatch, live):
    monkeypatch.setattr(trickling, "PATIENCE", 0)
    monkeypatch.setattr(trickling, "BEAT", 0.01)
    files = []

    def endless(output, begun):
        files.append(output)
        output.write(b"start")
        begun()
        while True:
            progress.reached(progress.Stage.READING)
            time.sleep(0.01)

    answer = trickling.trickled(endless, "a.zip", "application/zip")
    assert next(iter(answer)) == b"s"
    answer.close()
    eventually(lambda: files[0].closed)
