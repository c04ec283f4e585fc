"""What people call a job: “Filling of 24 casks”."""

from django.utils.translation import gettext as _

from measurements.jobs.drafts import ENDS
from measurements.jobs.kinds import KINDS
from measurements.jobs.models import Job
from measurements.stock.titles import cases_counted, vessels_counted


def title(job: Job) -> str:
    kind = KINDS[job.kind]
    named = getattr(job, ENDS[kind.subject or kind.ends[-1].name]) or job.destinations
    codes = [each["vessel"] for each in named]
    vessels = vessels_counted(codes, codes if job.casks == len(codes) else ())
    counted = {name: sum(goods[name] for goods in job.cases) for name in ("cases", "loose")}
    cases = cases_counted(counted) if job.cases else ""
    if job.kind == "bottle" or not vessels:
        what = cases
    elif kind.counts:
        what = vessels
    else:
        what = _("%(vessels)s and %(cases)s") % {"vessels": vessels, "cases": cases} if cases else vessels
    if job.kind == "receive" and not named:
        return _("Receipt of %(what)s") % {"what": what}
    return str(kind.title % {"what": what})
