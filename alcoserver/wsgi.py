import gc
import os
from contextlib import suppress

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from alcoserver import database, environment
from alcoserver.database.base import DatabaseWrapper
from alcoserver.serving import broker
from alcoserver.serving.installation import direct_connection
from measurements import waking

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")
environment.prepare()

application = get_wsgi_application()
if broker.depends_on_origin():
    # For a server other than `alcoserver web`. While the database cannot say, the certificate is verified.
    with suppress(environment.StartupError), direct_connection() as direct:
        broker.keep_connecting(direct)
waking.spacing.seconds = 0.3
DatabaseWrapper.network_options = database.IMPATIENT
# Load every view before the fork, and keep it all out of full collections, which stall a request.
reverse("health")
gc.freeze()
