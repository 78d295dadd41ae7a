"""A project's audit trail."""

from uuid import UUID

from django.http import HttpResponse
from django.urls import path
from django.views.decorators.http import require_safe

from letheon_portal.projects.api.audit import AuditFilters
from letheon_portal.projects.models import AuditEntry
from letheon_portal.projects.roles import Ability
from letheon_web.pages import Request, page, paged, project_for


@require_safe
def audit_trail(request: Request, pk: UUID) -> HttpResponse:
    project = project_for(request, pk, Ability.MANAGE)
    entries = AuditEntry.objects.visible_to(request.user).filter(project=pk).select_related("actor")
    filters = AuditFilters(request.GET, entries)
    filters.filters["action"].extra["empty_label"] = "Anything"
    filters.filters["action"].label = "Did"
    for name in ("since", "until"):
        filters.form.fields[name].widget.input_type = "date"
    return page(
        request, "projects/audit.html", project, form=filters.form, rows=paged(request, filters.qs)
    )


urlpatterns = [path("projects/<uuid:pk>/audit/", audit_trail, name="audit")]
