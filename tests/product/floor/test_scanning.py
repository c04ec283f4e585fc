"""Labels as the product prints them, read by the camera and by a handheld scanner."""

import io
from datetime import datetime

import pytest
from django.utils import timezone
from PIL import Image
from playwright.sync_api import expect

from measurements.jobs.models import Job

pytestmark = pytest.mark.browser

FRAME = (640, 480)


def film(phone, path, labels):
    """Each label in turn, askew on a dark cask, as the Motion JPEG that Chromium takes for a camera."""
    frames = io.BytesIO()
    for site, vessel in labels:
        phone.page.goto(f"/admin/labels/?site={site}&code={vessel}")
        label = Image.open(io.BytesIO(phone.page.locator("main img").screenshot())).convert("RGB")
        frame = Image.new("RGB", FRAME, "#432")
        frame.paste(
            label.resize((240, 240)).rotate(12, Image.BICUBIC, expand=True, fillcolor="#432"), (170, 90)
        )
        for _ in range(15):
            frame.save(frames, "JPEG", quality=60)
    path.write_bytes(frames.getvalue())


def test_the_camera_reads_cask_after_cask_with_no_signal(phone, relay, tmp_path):
    video = tmp_path / "labels.mjpeg"
    phone.switch_on("--use-fake-device-for-media-stream", f"--use-file-for-fake-video-capture={video}")
    phone.log_in("manager")
    film(phone, video, [("W1", "C1"), ("W2", "X1"), ("W1", "C3")])
    phone.get_ready()
    relay.signal = "none"
    phone.open("sight", "&site=W1")
    phone.context.grant_permissions([])
    phone.press("Scan")
    phone.sees("The camera cannot be opened")

    phone.context.grant_permissions(["camera"])
    phone.page.evaluate(
        "() => { window.buzzes = []; navigator.vibrate = (pattern) => buzzes.push(pattern); }"
    )
    phone.press("Scan")
    phone.page.wait_for_function("buzzes.length === 3")
    phone.press("Done")
    assert sorted(phone.page.locator(".a-vessel-head .a-strong").all_inner_texts()) == ["C1", "C3"]
    assert sorted(phone.page.evaluate("buzzes.map(Array.isArray)")) == [False, False, True]
    phone.page.wait_for_function("!document.querySelector('video').srcObject.active")

    # Where a vessel has readings to type, the camera closes and the cursor is in the first.
    film_of_one = video.read_bytes().partition(b"\xff\xd9")
    video.write_bytes(b"".join(film_of_one[:2]) * 2)
    phone.open("regauge", "&site=W1")
    phone.press("Scan")
    expect(phone.page.get_by_role("group", name="C1").locator("input").first).to_be_focused()
    expect(phone.page.get_by_role("dialog")).to_be_hidden()


def test_a_handheld_scanner_works_wherever_the_cursor_is(phone):
    phone.switch_on()
    phone.log_in()
    phone.open("regauge")
    phone.scan("C1")
    phone.gauge("C1", 199)
    typed = timezone.now()
    phone.scan(phone.label("C2"))
    phone.gauge("C2", 198)
    phone.scan(phone.label("X1", site="W2"))
    phone.sees("That label is of another site")
    phone.page.locator("#pick-vessels").focus()
    phone.scan(phone.label("C3"))
    phone.gauge("C3", 197)
    phone.has_rows("C1", "C2", "C3")
    phone.press("Save")
    phone.sees("It is on the record")
    rows = Job.objects.get(kind="regauge").vessels
    assert [row["readings"][0]["value"] for row in rows] == ["199", "198", "197"]
    assert datetime.fromisoformat(rows[0]["at"]) <= typed
