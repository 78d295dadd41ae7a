"""The administrators' pages: the portal's state, its users and its projects' quotas."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_POST, require_safe

from letheon import InputError
from letheon_portal.accounts import services
from letheon_portal.accounts.models import User
from letheon_portal.administration import recovery, upkeep
from letheon_portal.administration.models import Operation
from letheon_portal.administration.status import all_projects, status
from letheon_portal.projects.members import name_owner
from letheon_portal.projects.models import Invitation
from letheon_portal.projects.services import set_quota
from letheon_web.forms.accounts import AddressForm, CustodyForm
from letheon_web.pages import Request, paged, posted, visible
from letheon_web.views.members import send_invitation


@require_safe
def portal(request: Request) -> HttpResponse:
    context = status(request.user) | {"rows": paged(request, all_projects(request.user))}
    return render(request, "accounts/portal.html", context)


@require_safe
def operations(request: Request) -> HttpResponse:
    rows = Operation.objects.visible_to(request.user).select_related("actor")
    return render(request, "accounts/operations.html", {"rows": paged(request, rows)})


@require_POST
def check_data(request: Request) -> HttpResponse:
    upkeep.request_check(request.user)
    return redirect("administration")


@require_POST
def custody(request: Request, pk: UUID) -> HttpResponse:
    project, form = get_object_or_404(all_projects(request.user), pk=pk), CustodyForm(request.POST)
    if not form.is_valid():
        raise InputError("Give a quota from 0 to 1,000,000 GB, and an owner by their address.")
    if form.cleaned_data["owner"]:
        name_owner(request.user, project, form.cleaned_data["owner"])
    set_quota(request.user, project, round(form.cleaned_data["quota_gb"] * 10**9))
    return redirect("administration")


def users(request: Request) -> HttpResponse:
    services.require_administrator(request.user)
    form = AddressForm(posted(request))
    return _users_page(request, form, link=send_invitation(request, form, None))


def _users_page(request: Request, form: AddressForm, **shown: object) -> HttpResponse:
    context = {
        "form": form if form.errors else AddressForm(),
        "rows": paged(request, User.objects.prefetch_related("authenticator_set")),
        "invitations": Invitation.objects.visible_to(request.user).filter(project=None),
        "require_two_factor": services.two_factor_required(),
    }
    return render(request, "accounts/users.html", context | shown)


@require_POST
def change_user(request: Request, pk: UUID) -> HttpResponse:
    flags = ("is_active", "is_administrator")
    changes = {name: request.POST[name] == "true" for name in flags if name in request.POST}
    services.change_user(request.user, visible(request, User.objects.all(), pk), **changes)
    return redirect("home" if pk == request.user.pk else "users")


@require_POST
def reset_link(request: Request, pk: UUID) -> HttpResponse:
    path = recovery.reset_path(request.user, visible(request, User.objects.all(), pk))
    return _users_page(request, AddressForm(), link=request.build_absolute_uri(path))


@require_POST
def reset_two_factor(request: Request, pk: UUID) -> HttpResponse:
    recovery.reset_two_factor(request.user, visible(request, User.objects.all(), pk))
    return redirect("users")


@require_POST
def two_factor(request: Request) -> HttpResponse:
    services.require_two_factor(request.user, request.POST.get("required") == "true")
    return redirect("users")


urlpatterns = [
    path("administration/", portal, name="administration"),
    path("administration/operations/", operations, name="operations"),
    path("administration/data-check/", check_data, name="data-check"),
    path("administration/projects/<uuid:pk>/", custody, name="custody"),
    path("administration/users/", users, name="users"),
    path("administration/users/<uuid:pk>/", change_user, name="user-change"),
    path("administration/users/<uuid:pk>/reset/", reset_link, name="user-reset"),
    path("administration/users/<uuid:pk>/two-factor/", reset_two_factor, name="user-two-factor"),
    path("administration/two-factor/", two_factor, name="two-factor-policy"),
]
