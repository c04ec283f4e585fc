from measurements.gauging.serializers import GaugingSerializer
from measurements.stock.lists.unbooked import UnbookedListing
from measurements.web.api.views import ListViewSet


class UnbookedViewSet(ListViewSet):
    """Gaugings whose purpose implies a movement that is missing. Naming one in `movements/` books it."""

    serializer_class = GaugingSerializer
    filterset_class = UnbookedListing
