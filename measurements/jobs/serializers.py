"""A job in JSON, as the API takes and gives it. The job's page sends the same."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from measurements.gauging.drafts import MOST_READINGS
from measurements.gauging.serializers import ReadingSerializer, reading_drafts
from measurements.jobs.drafts import ENDS, TEXTS, GoodsDraft, JobDraft, NewVessel, VesselDraft
from measurements.jobs.kinds import FROM, INTO, VESSELS
from measurements.jobs.models import Job
from measurements.jobs.shape import MOST_GOODS
from measurements.jobs.titles import title
from measurements.jobs.warnings import CODES
from measurements.stock import labels
from measurements.stock.api.fields import Amount
from measurements.stock.api.movements import DeclaredSerializer
from measurements.stock.movements.drafts import MOST_LEGS, DeclaredDraft
from measurements.text import NAME_LENGTH
from measurements.vessels.models import Vessel
from measurements.web.api.serializers import Code, Digits, EvidenceSerializer, Properties, SiteTime, Strict

_OPTIONAL: dict[str, Any] = {"required": False, "allow_blank": True}


def _readings(help_text: str) -> Any:
    return serializers.ListField(
        child=_ReadingSerializer(), required=False, max_length=MOST_READINGS, help_text=help_text
    )


def _stated(plain: Any) -> Any:
    """A stored part of a job without what was left out of it, so that it can be sent again as it is."""
    if isinstance(plain, list):
        return list(map(_stated, plain))
    if not isinstance(plain, dict):
        return plain
    return {
        name: _stated(value) for name, value in plain.items() if value or (name, value) == ("whole", False)
    }


class _ReadingSerializer(ReadingSerializer):
    class Meta:
        ref_name = "JobReading"

    def to_representation(self, instance: Any) -> Any:
        return _stated(instance)


class _WallTime(SiteTime):
    def get_attribute(self, instance: Any) -> Any:
        return serializers.DateTimeField.get_attribute(self, instance)


class NewVesselSerializer(Strict):
    kind = serializers.ChoiceField(Vessel.Kind.values, required=False, help_text="Default: `cask`.")
    material = Code(required=False, help_text="Default: `wood`.")
    capacity = Digits(**_OPTIONAL, help_text="In litres.")
    cask_type = serializers.CharField(**_OPTIONAL, max_length=NAME_LENGTH)
    location = serializers.CharField(**_OPTIONAL, max_length=NAME_LENGTH, help_text="Default: the job's.")


class JobVesselSerializer(Strict):
    """A vessel's part in a job. Its code alone will do."""

    vessel = Code()
    readings = _readings("Besides the job's own. With none, it takes the other end's quantity.")
    before = _readings("Of all that it held before. Without them, the book tells.")
    whole = serializers.BooleanField(
        required=False,
        allow_null=True,
        help_text="Whether `readings` are of all that it holds afterwards, not of what moved. "
        "Default: a dip or an ullage is, and so is the gross weight of a cask that is filled.",
    )
    all = serializers.BooleanField(
        required=False, help_text="All of it leaves: as gauged, or else as its book has it."
    )
    empty = serializers.BooleanField(required=False, help_text="A count found nothing in it.")
    new = NewVesselSerializer(required=False, help_text="Adds the vessel.")
    product = Code(**_OPTIONAL, help_text="What a count found. Default: what it holds.")
    at = _WallTime(required=False, help_text="When a regauge, stocktake or sight reached it.")
    declared = DeclaredSerializer(required=False)

    def to_internal_value(self, data: Any) -> Any:
        sent = super().to_internal_value({"vessel": data} if isinstance(data, str) else data)
        sent |= {name: reading_drafts(sent[name]) for name in sent.keys() & {"readings", "before"}}
        shapes: dict[str, Any] = {"new": NewVessel, "declared": DeclaredDraft}
        return VesselDraft(
            **sent | {name: shapes[name](**sent[name]) for name in sent.keys() & shapes.keys()}
        )

    def to_representation(self, instance: Any) -> Any:
        return _stated(instance)


class GoodsSerializer(Strict):
    """Cased goods. Product, lot, owner and duty status say which are meant, or what new ones bear."""

    cases = serializers.IntegerField(min_value=0, required=False)
    loose = serializers.IntegerField(min_value=0, required=False, help_text="Bottles besides whole cases.")
    pack = Code(**_OPTIONAL, help_text="A pack size, in place of the next three.")
    bottles = serializers.IntegerField(min_value=1, required=False, help_text="In a case.")
    size = Digits(**_OPTIONAL, help_text="Of a bottle, in litres.")
    strength = Digits(**_OPTIONAL, help_text="In % vol.")
    product, lot = Code(**_OPTIONAL), Code(**_OPTIONAL)
    owner = serializers.CharField(**_OPTIONAL, max_length=NAME_LENGTH)
    duty_status = serializers.ChoiceField(list(labels.DUTY_STATUSES), **_OPTIONAL)

    def to_internal_value(self, data: Any) -> Any:
        return GoodsDraft(**super().to_internal_value(data))

    def to_representation(self, instance: Any) -> Any:
        return _stated(instance)


class _OneOrMore(serializers.ListField):
    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value([data] if isinstance(data, Mapping) else data)


class WarningSerializer(serializers.Serializer[Any]):
    code = serializers.ChoiceField(CODES)
    message = serializers.CharField()


class LineSerializer(serializers.Serializer[Any]):
    holding = serializers.CharField(help_text="A vessel's code, or cased goods in words.")
    end = serializers.ChoiceField([*ENDS, "cases"])
    product = serializers.CharField(allow_blank=True)
    quantity = Amount(allow_null=True, help_text="What it gave or took, or what a count found.")
    difference = Amount(allow_null=True, help_text="A gain, or below zero a loss.")
    uncertainty = Amount(allow_null=True, help_text="Of the difference.")
    uncertainty_complete = serializers.BooleanField()
    balance = Amount(allow_null=True, help_text="Its book afterwards.")
    strength = serializers.CharField(allow_null=True, help_text="As gauged, like `volume`.")
    volume = serializers.CharField(allow_null=True)
    carried = serializers.ListField(
        child=serializers.CharField(), help_text="The readings that were carried over."
    )
    flags = serializers.ListField(child=serializers.CharField())
    exceptions = serializers.ListField(child=serializers.CharField())


class JobFiguresSerializer(serializers.Serializer[Any]):
    unit = serializers.CharField(allow_blank=True, help_text="`L` is of pure alcohol.")
    quantity = Amount(allow_null=True)
    difference = Amount(allow_null=True)
    against_advice = Amount(allow_null=True)
    water = serializers.DictField(
        child=serializers.CharField(),
        allow_null=True,
        help_text="For a dry run with a `target`: `water_volume` to add.",
    )
    lines = LineSerializer(many=True)


class TrialSerializer(serializers.Serializer[Any]):
    figures = JobFiguresSerializer()
    warnings = WarningSerializer(many=True)


class PartSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(["gauging", "movement", "sighting", "move"])
    id = serializers.IntegerField(required=False)
    reference = serializers.CharField(required=False)
    vessel = serializers.CharField(required=False)


def _vessels(end: str) -> Any:
    source = ENDS[end] if ENDS[end] != end else None
    return serializers.ListField(
        child=JobVesselSerializer(), required=False, max_length=MOST_LEGS, source=source
    )


class JobSerializer(EvidenceSerializer):
    reference = Code(required=False, help_text="Unique in its site. A correction may leave it out.")
    title = serializers.SerializerMethodField()
    at = SiteTime(required=False, help_text="Default: now.")
    into, vessels = _vessels(INTO), _vessels(VESSELS)
    readings = _readings("They serve every gauged vessel.")
    cases = _OneOrMore(
        child=GoodsSerializer(), required=False, max_length=MOST_GOODS, help_text="Or one alone."
    )
    options = Properties(help_text="Of its gaugings' method.")
    advised = Digits(**_OPTIONAL, help_text="Of a receipt, in the stock's unit.")
    target = Digits(**_OPTIONAL, help_text="Of a reduction, in % vol.")
    confirmed = serializers.ListField(
        child=serializers.ChoiceField(CODES),
        required=False,
        write_only=True,
        help_text="The warnings that you stand by.",
    )
    dry_run = serializers.BooleanField(
        required=False, write_only=True, help_text="Answer with figures, and store nothing."
    )
    warnings = WarningSerializer(many=True, read_only=True, help_text="Those that were confirmed.")
    parts = PartSerializer(many=True, read_only=True, help_text="The records that it stands for.")

    class Meta:
        model = Job
        fields = (
            *("id", "site", "reference", "kind", "title", "at", INTO, VESSELS, "readings", "cases", "method"),
            *("options", *TEXTS, "override", "confirmed", "dry_run", "warnings", "parts"),
            *EvidenceSerializer.SIGNATURE,
        )

    def get_fields(self) -> dict[str, Any]:
        # `from` cannot be the name of an attribute.
        return {**super().get_fields(), FROM: _vessels(FROM)}

    def to_representation(self, instance: Job) -> Any:
        shown = super().to_representation(instance)
        for named in (each for end in ENDS for each in shown[end] if "at" in each):
            moment = datetime.fromisoformat(named["at"])
            named["at"] = instance.site.local(
                moment.replace(tzinfo=moment.tzinfo or instance.site.zone)
            ).isoformat()
        return shown

    @extend_schema_field(serializers.CharField)
    def get_title(self, job: Job) -> str:
        return title(job)


class JobWithFiguresSerializer(JobSerializer):
    figures = JobFiguresSerializer(read_only=True, help_text="As the book now has them.")

    class Meta(JobSerializer.Meta):
        fields = (*JobSerializer.Meta.fields, "figures")  # type: ignore[assignment]


def draft_of(sent: Mapping[str, Any]) -> JobDraft:
    """From what `JobSerializer` made of a request, apart from its `site` and `dry_run`."""
    stated = {name: value for name, value in sent.items() if name not in ("site", "dry_run")}
    return JobDraft(**{"reference": "", **stated, "readings": reading_drafts(sent.get("readings", []))})


def listed(warnings: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"code": code, "message": message} for code, message in warnings.items()]
