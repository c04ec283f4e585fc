from typing import Any

from rest_framework import serializers

from measurements.sheets.api.profiles import OptionsField
from measurements.sheets.models import DifferingRow, Import, Kind, RemarkedRow
from measurements.text import NAME_LENGTH, PROSE_LENGTH
from measurements.web.api.serializers import Code, Properties, SiteTime, Strict


class UploadSerializer(Strict):
    file = serializers.FileField()
    site = Code()
    kind = serializers.ChoiceField(Kind.choices, default=Kind.GAUGINGS.value)
    profile = Code(required=False, help_text="The code of an import profile, for gaugings.")
    vessel = Code(required=False, help_text="For a capacity table.")
    instrument = Code(required=False, help_text="For a calibration.")
    options = OptionsField(required=False)


class CheckSerializer(Strict):
    options = OptionsField(required=False, help_text="These replace the import's own.")


class RecordSerializer(Strict):
    good_rows_only = serializers.BooleanField(
        default=False, help_text="For gaugings. Default: all or nothing."
    )


class CertificateDetailsSerializer(Strict):
    certificate = serializers.CharField(max_length=NAME_LENGTH)
    valid_from = serializers.DateField()
    valid_until = serializers.DateField(required=False, allow_null=True)
    properties = Properties()
    note = serializers.CharField(max_length=PROSE_LENGTH, required=False, allow_blank=True)


class CalibrationDetailsSerializer(CertificateDetailsSerializer):
    valid_until = serializers.DateField()
    laboratory = serializers.CharField(max_length=NAME_LENGTH, required=False, allow_blank=True)
    as_found_from = serializers.DateField(
        required=False,
        allow_null=True,
        help_text="Also records the preview's `as_found` results, as a calibration from this day on.",
    )


class RemarkSerializer(serializers.Serializer[Any]):
    line = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_blank=True)
    cause = serializers.CharField()
    option = serializers.CharField(allow_blank=True, help_text="The option that settles it, where one does.")


class HeadingSerializer(serializers.Serializer[Any]):
    letter = serializers.CharField(allow_blank=True)
    heading = serializers.CharField(allow_blank=True)
    meaning = serializers.CharField(allow_blank=True, help_text="Empty where the column is ignored.")
    serves_as = serializers.CharField(
        required=False, help_text="For a column that is not read, but is compared or gives another's unit."
    )


class UnderstoodSerializer(serializers.Serializer[Any]):
    settings = serializers.DictField(child=serializers.CharField(), default=dict)
    columns = HeadingSerializer(many=True, default=list)
    notices = RemarkSerializer(many=True, default=list)
    warnings = RemarkSerializer(many=True, default=list, help_text="The notices that may change a figure.")
    unsettled = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="The options that the refusals name."
    )


class ImportSummarySerializer(serializers.ModelSerializer[Import]):
    site = serializers.CharField()
    vessel = serializers.CharField(allow_null=True)
    instrument = serializers.CharField(allow_null=True)
    options = OptionsField()
    created_at = SiteTime()
    user = serializers.CharField(source="actor")
    done = serializers.IntegerField(help_text="How many of `rows` the current or last pass has been through.")
    faults = RemarkSerializer(many=True, help_text="Why the whole file is refused, or the work stopped.")
    record = serializers.IntegerField(
        source="attachment.owner.pk",
        allow_null=True,
        help_text="The id of the calibration or table that it gave.",
    )

    class Meta:
        model = Import
        fields: tuple[str, ...] = (
            *("id", "site", "kind", "vessel", "instrument", "name", "sha256", "size", "options"),
            *("created_at", "user", "state", "rows", "done", "new", "repeated", "passed_over"),
            *("refused", "recorded", "faults", "record"),
        )


class ImportSerializer(ImportSummarySerializer):
    understood = UnderstoodSerializer()
    preview = serializers.DictField(
        help_text="A `sample` of the new rows with their figures, counts of `flags`, "
        "the `comparison` with the sheet's own figures, and `questions` about headings, "
        "each with the `options` of its `answers`; "
        "or a table's `rows`; or a calibration's `points`, and any `as_found` before an adjustment."
    )

    class Meta(ImportSummarySerializer.Meta):
        fields = (*ImportSummarySerializer.Meta.fields, "understood", "preview")


class RemarkedRowSerializer(serializers.ModelSerializer[RemarkedRow]):
    remarks = RemarkSerializer(many=True)

    class Meta:
        model = RemarkedRow
        fields = ("line", "label", "refused", "remarks")


class ComparedSerializer(serializers.Serializer[Any]):
    column = serializers.CharField()
    figure = serializers.CharField()
    unit = serializers.CharField()
    theirs = serializers.CharField(help_text="As the sheet has it.")
    ours = serializers.CharField(help_text="From the row's rawest readings.")
    difference = serializers.CharField(help_text="Ours less theirs.")


class DifferingRowSerializer(serializers.ModelSerializer[DifferingRow]):
    figures = ComparedSerializer(many=True)

    class Meta:
        model = DifferingRow
        fields = ("line", "label", "figures")
