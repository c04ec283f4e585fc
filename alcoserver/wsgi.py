import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from alcoserver import database, environment
from alcoserver.database.base import DatabaseWrapper
from measurements import waking

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")
environment.prepare()

application = get_wsgi_application()
waking.spacing.seconds = 0.3
DatabaseWrapper.network_options = database.IMPATIENT
# Load every view before the fork, and keep it all out of full collections, which stall a request.
reverse("health")
gc.freeze()
