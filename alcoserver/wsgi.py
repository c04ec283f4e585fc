import os

from django.core.wsgi import get_wsgi_application

from alcoserver import environment

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")
os.environ.setdefault("ALCOSERVER_POOL", "1")
environment.prepare()

application = get_wsgi_application()
