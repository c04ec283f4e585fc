from measurements.sheets.api.files import AttachmentViewSet, BlankViewSet
from measurements.sheets.api.imports import ImportViewSet
from measurements.sheets.api.profiles import ProfileViewSet

ROUTES = {
    "imports": ImportViewSet,
    "import-profiles": ProfileViewSet,
    "attachments": AttachmentViewSet,
    "templates": BlankViewSet,
}
