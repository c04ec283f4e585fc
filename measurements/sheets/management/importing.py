"""What the commands that import a file share."""

import time
from argparse import ArgumentParser
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from measurements.commands import ServiceCommand
from measurements.refusals import Conflict
from measurements.sheets.importing import reporting, running, services
from measurements.sheets.models import Import
from measurements.sheets.reading.arguments import (
    add_profile_arguments,
    flag,
    open_file,
    profile_from_arguments,
)
from measurements.sheets.reading.comparison import in_words
from measurements.sheets.reading.refusals import Notice, SheetError, quote
from measurements.sites.models import User
from measurements.sites.users import find_user
from measurements.web.spreadsheets import csv_chunks, xlsx_chunks

_SECONDS_BETWEEN_REPORTS = 5


class ImportCommand(ServiceCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="CSV, TSV, XLSX, XLS or ODS; - for standard input")
        parser.add_argument("--site", required=True, metavar="CODE")
        parser.add_argument("--user", required=True, metavar="NAME", help="in whose name they are recorded")
        parser.add_argument("--dry-run", action="store_true", help="check every row, and record nothing")
        parser.add_argument(
            "--refused", type=Path, metavar="FILE", help="write the refused rows here (.csv or .xlsx)"
        )
        add_profile_arguments(parser)

    def upload_details(self, read_with: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
        """The arguments of `services.upload` that depend on the kind of file."""
        raise NotImplementedError

    def begin(self, actor: User, job: Import, options: dict[str, Any]) -> None:
        """Before the file is first read."""

    def conclude(self, job: Import) -> None:
        """Once every row has passed, and is recorded unless this is a dry run."""

    def handle(self, *args: Any, **options: Any) -> None:
        actor = find_user(options["user"])
        with ExitStack() as stack:
            try:
                job = services.upload(
                    actor=actor,
                    site=options["site"],
                    name="standard input" if options["file"] == "-" else options["file"],
                    stream=open_file(options["file"], stack),
                    **self.upload_details(profile_from_arguments(options).to_data(), options),
                )
            except SheetError as error:
                raise CommandError(str(error)) from error
        try:
            self._import(actor, job, options)
        finally:
            # Otherwise a worker would take up what was interrupted here.
            with suppress(Conflict):
                services.stop(actor=actor, job=job)
            with suppress(Conflict):
                services.discard(actor=actor, job=job)

    def _import(self, actor: User, job: Import, options: dict[str, Any]) -> None:
        self.begin(actor, job, options)
        self._work(job)
        settings = job.understood.get("settings", {})
        if options["dry_run"] and settings:
            self.say(
                "Read with " + ", ".join(f"{flag(name)} {value}" for name, value in settings.items()) + "."
            )
        for notice in job.understood.get("notices", ()):
            warning = "Warning: " if notice in job.understood.get("warnings", ()) else ""
            self.say(warning + reporting.described(notice, flag, notice=True))
        good_rows_only = options.get("good_rows_only", False)
        acceptable = job.state == Import.State.CHECKED and (good_rows_only or not job.refused)
        if acceptable and not options["dry_run"]:
            services.record(actor=actor, job=job, good_rows_only=good_rows_only)
            self._work(job)
        self._report(job)
        if options["refused"] and job.refused:
            self._hand_back(job, options["refused"])
        self.stdout.write(reporting.summary(job))
        if job.faults or job.state == Import.State.STOPPED:
            raise CommandError("The import did not finish." if job.recorded else "Nothing was recorded.")
        if job.refused:
            raise CommandError(
                "Only the good rows were recorded." if job.recorded else "Nothing was recorded."
            )
        self.conclude(job)
        if options["dry_run"]:
            self.say("This was a dry run: nothing was recorded.")

    def _work(self, job: Import) -> None:
        self._reported = time.monotonic()
        running.advance(job.pk, wait=True, progress=self._progress)
        job.refresh_from_db()

    def _progress(self, job: Import) -> None:
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self.say(f"{job.get_state_display()}: {job.done:,} of {job.rows:,} rows")

    def _report(self, job: Import) -> None:
        for refused, verdict in ((False, "Passed over"), (True, "Refused")):
            for row in reporting.remarked_rows(job, refused=refused):
                label = f" ({quote(row.label)})" if row.label else ""
                for remark in row.remarks:
                    self.say(f"{verdict}{label}: {reporting.described(remark, flag)}")
        for differing, each in reporting.differences(job):
            label = f" ({quote(differing.label)})" if differing.label else ""
            self.say(f"Differs{label}: {Notice(str(each), differing.line, each.column)}")
        for sentence in in_words(job.preview.get("comparison", {})):
            self.say(sentence)
        for fault in job.faults:
            self.say(reporting.described(fault, flag))
        for code, count in job.preview.get("flags", {}).items():
            self.say(f"Rows flagged {code}: {count:,}")

    def _hand_back(self, job: Import, path: Path) -> None:
        chunks = xlsx_chunks if path.suffix.lower() == ".xlsx" else csv_chunks
        try:
            with path.open("wb") as file:
                file.writelines(chunks(reporting.refused_sheet(job)))
        except OSError as error:
            self.say(f"The refused rows could not be written to {path}: {error.strerror}.")
