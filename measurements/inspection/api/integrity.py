"""Checkpoints, keys, proofs and verifications."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field
from rest_framework import exceptions, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.inspection import watching
from measurements.inspection.findings import Problem
from measurements.inspection.lists import CheckpointListing, VerificationListing
from measurements.inspection.models import Verification, Voucher
from measurements.ledger import notes, tree
from measurements.ledger.checkpoints import keyring, latest_checkpoint
from measurements.ledger.models import Checkpoint
from measurements.refusals import Fault, Refused
from measurements.web.api.serializers import Strict
from measurements.web.api.views import RecordViewSet
from measurements.web.site import actor_of


@extend_schema_field({"type": "string", "format": "byte"})
class Hash(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return notes.encoded(value)


class SizeSerializer(serializers.Serializer[Any]):
    size = serializers.IntegerField(
        min_value=1, required=False, help_text="That of a checkpoint. Default: the ledger's size now."
    )


class SizesSerializer(SizeSerializer):
    old_size = serializers.IntegerField(min_value=1, help_text="That of the checkpoint that you hold.")


def asked_sizes(serializer_class: type[SizeSerializer], request: Request) -> dict[str, int]:
    asked, now = serializer_class(data=request.query_params), tree.current_size()
    asked.is_valid(raise_exception=True)
    sizes = {"size": now, **asked.validated_data}
    for name, size in sizes.items():
        if size > now:
            raise Refused(Fault(name, _("The ledger has only %(size)d entries.") % {"size": now}))
    return sizes


class InclusionSerializer(serializers.Serializer[Any]):
    index = serializers.IntegerField()
    size = serializers.IntegerField()
    leaf_hash = Hash()
    root = Hash()  # type: ignore[assignment]
    proof = serializers.ListField(child=Hash())


class ConsistencySerializer(serializers.Serializer[Any]):
    old_size = serializers.IntegerField()
    size = serializers.IntegerField()
    old_root = Hash()
    root = Hash()  # type: ignore[assignment]
    proof = serializers.ListField(child=Hash())


class VoucherSerializer(serializers.ModelSerializer[Voucher]):
    class Meta:
        model = Voucher
        fields = ("kind", "service", "vouched_at", "proof")


class CheckpointSerializer(serializers.ModelSerializer[Checkpoint]):
    vouchers = VoucherSerializer(
        many=True, read_only=True, help_text="Outsiders' time stamps and signatures on this very note."
    )

    class Meta:
        model = Checkpoint
        fields = ("id", "size", "note", "signed_at", "vouchers")


class KeySerializer(serializers.Serializer[Any]):
    key = serializers.CharField(help_text="A C2SP verifier key.")
    fingerprint = serializers.CharField(help_text="The SHA-256 of `key`.")
    retired_at_size = serializers.IntegerField(allow_null=True)


class KeysSerializer(serializers.Serializer[Any]):
    origin = serializers.CharField()
    keys = KeySerializer(many=True, help_text="The one in use first.")
    handovers = serializers.ListField(child=serializers.CharField(), help_text="Signed notes, oldest first.")


class FindingSerializer(serializers.Serializer[Any]):
    problem = serializers.ChoiceField([problem.value for problem in Problem])
    message = serializers.CharField()
    site = serializers.CharField(allow_blank=True)
    kind = serializers.CharField(allow_blank=True)
    record_id = serializers.IntegerField(allow_null=True)
    entry = serializers.IntegerField(allow_null=True)


class VerificationRequestSerializer(Strict):
    checkpoint = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=notes.LONGEST_NOTE,
        help_text="A signed note that you kept.",
    )


class VerificationSerializer(serializers.ModelSerializer[Verification]):
    state = serializers.ChoiceField(["waiting", "running", "passed", "failed"])
    summary = serializers.CharField(allow_blank=True)
    findings = serializers.SerializerMethodField(help_text="Of the first 1000, those at the user's sites.")

    class Meta:
        model = Verification
        fields = (
            *("id", "state", "summary", "requested_at", "finished_at", "night", "checkpoint"),
            *("entries", "covered", "lacking", "problems", "findings"),
        )

    @extend_schema_field(FindingSerializer(many=True))
    def get_findings(self, verification: Verification) -> Any:
        findings = watching.findings_for(actor_of(self.context["request"]), verification)
        return [FindingSerializer(finding).data for finding in findings]


class CheckpointViewSet(RecordViewSet):
    """Signed statements of the ledger's size and root, as C2SP checkpoints. Keep some elsewhere."""

    serializer_class = CheckpointSerializer
    filterset_class = CheckpointListing
    duty = Duty.INSPECT

    @extend_schema(request=None, responses={201: CheckpointSerializer})
    def create(self, request: Request) -> Response:
        """Sign one now. Where nothing is new, the answer is the latest again."""
        return self.answer(watching.request_checkpoint(actor=self.actor), status.HTTP_201_CREATED)

    @action(["GET"], detail=False)
    def latest(self, request: Request) -> Response:
        """The one that was signed last."""
        if (checkpoint := latest_checkpoint()) is None:
            raise exceptions.NotFound(_("No checkpoint has been signed yet."))
        return self.answer(checkpoint)

    @extend_schema(responses=KeysSerializer)
    @action(["GET"], detail=False)
    def keys(self, request: Request) -> Response:
        """The public keys, and the handovers that lead from each to the next."""
        ring = keyring()
        keys = [
            {"key": key.vkey, "fingerprint": key.fingerprint, "retired_at_size": size}
            for key, size in reversed(list(ring.trust.keys.items()))
        ]
        return Response(
            KeysSerializer({"origin": ring.origin, "keys": keys, "handovers": ring.handovers}).data
        )

    @extend_schema(parameters=[SizesSerializer], responses=ConsistencySerializer)
    @action(["GET"], detail=False)
    def consistency(self, request: Request) -> Response:
        """The RFC 6962 proof that the tree of `size` entries grew from that of `old_size`."""
        sizes = asked_sizes(SizesSerializer, request)
        old_size, size = sizes["old_size"], sizes["size"]
        if old_size > size:
            raise Refused(Fault("old_size", _("This cannot be larger than `size`.")))
        roots = {"old_root": tree.root_at(old_size), "root": tree.root_at(size)}
        return Response(
            ConsistencySerializer({**sizes, **roots, "proof": tree.consistency_proof(old_size, size)}).data
        )


class VerificationViewSet(RecordViewSet):
    """Checks of every record against the ledger, and of the ledger against its tree and checkpoints."""

    serializer_class = VerificationSerializer
    filterset_class = VerificationListing
    duty = Duty.INSPECT

    @extend_schema(
        request=VerificationRequestSerializer,
        responses={202: VerificationSerializer},
        examples=[
            OpenApiExample("Against the server's own checkpoints", {"checkpoint": ""}, request_only=True)
        ],
    )
    def create(self, request: Request) -> Response:
        """Have a worker verify everything. Ask for the verification until it has `passed` or `failed`."""
        asked = watching.request_verification(actor=self.actor, **self.sent(VerificationRequestSerializer))
        return self.answer(asked, status.HTTP_202_ACCEPTED)


ROUTES = {"checkpoints": CheckpointViewSet, "verifications": VerificationViewSet}
