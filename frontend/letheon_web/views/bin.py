"""A project's bin: restoring and purging."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.http import require_POST, require_safe

from letheon_portal.accounts.models import User
from letheon_portal.projects import bin
from letheon_portal.projects.models import Project
from letheon_portal.projects.roles import Ability
from letheon_web.pages import Request, page, project_for


@require_safe
def contents(request: Request, pk: UUID) -> HttpResponse:
    project = project_for(request, pk, Ability.EDIT)
    return page(request, "projects/bin.html", project, binned=bin.contents(request.user, pk))


@require_POST
def take_out(request: Request, pk: UUID, act: Callable[[User, Any], None]) -> HttpResponse:
    if (thing := bin.find(request.user, pk)) is None:
        raise Http404
    act(request.user, thing)
    return redirect("home") if isinstance(thing, Project) else redirect("bin", thing.project_id)


urlpatterns = [
    path("projects/<uuid:pk>/bin/", contents, name="bin"),
    path("bin/<uuid:pk>/restore/", take_out, {"act": bin.restore}, name="bin-restore"),
    path("bin/<uuid:pk>/purge/", take_out, {"act": bin.purge}, name="bin-purge"),
]
