"""A whole Django project around django-oauth-toolkit. It prints its port once it is ready."""

import json
import os
import secrets
from wsgiref.simple_server import make_server

from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import include, path

wishes = json.loads(os.environ["WISHES"])
pages = {"registration/login.html": '<form method="post">{% csrf_token %}{{ form }}</form>'}
loaders = [("django.template.loaders.locmem.Loader", pages), "django.template.loaders.app_directories.Loader"]

settings.configure(
    SECRET_KEY=secrets.token_hex(),
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions", "oauth2_provider"],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "OPTIONS": {"loaders": loaders}}],
    STATIC_URL="/static/",
    # The usual hasher takes a good part of a second for each login.
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    # Outside debugging, Django would only mail its errors.
    LOGGING={"version": 1, "handlers": {"stderr": {"class": "logging.StreamHandler"}}, "root": {"handlers": ["stderr"]}},
    OAUTH2_PROVIDER={
        "OIDC_ENABLED": True,
        "OIDC_RSA_PRIVATE_KEY": wishes["signingKey"],
        # Its default scopes, and the one that OpenID Connect needs.
        "SCOPES": {"read": "Reading scope", "write": "Writing scope", "openid": "OpenID Connect"},
        "ACCESS_TOKEN_EXPIRE_SECONDS": wishes["accessTokenSeconds"],
    },
)
application = get_wsgi_application()

# These can be imported only once Django is set up.
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from oauth2_provider.models import Application
from oauth2_provider.urls import metadata_urlpatterns

urlpatterns = [
    path("accounts/login/", LoginView.as_view()),
    path("o/", include("oauth2_provider.urls")),
    path("", include((metadata_urlpatterns, "metadata"))),
]

call_command("migrate", verbosity=0)
User.objects.create_user(wishes["username"], password=wishes["password"])
Application.objects.create(
    name="Lanyard",
    client_id=wishes["clientId"],
    client_type=Application.CLIENT_PUBLIC,
    authorization_grant_type=Application.GRANT_AUTHORIZATION_CODE,
    redirect_uris="http://127.0.0.1/callback",
    algorithm=Application.RS256_ALGORITHM,
)

# One thread, so every request sees the one database in memory.
server = make_server("127.0.0.1", 0, application)
print(server.server_port, flush=True)
server.serve_forever()
