"""Presets, and running one on a whole project."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from letheon_portal.recordings.models import Recording
from letheon_portal.rest.views import Filters, ResourceViewSet, checked
from letheon_portal.runs import presets
from letheon_portal.runs.api.serializers import (
    PresetChangeSerializer,
    PresetEstimateSerializer,
    PresetRunsSerializer,
    PresetSerializer,
)
from letheon_portal.runs.estimates import estimate_project
from letheon_portal.runs.models import Preset


class PresetFilters(Filters):
    class Meta:
        model = Preset
        fields = ("project", "method", "automatic")


class PresetViewSet(ResourceViewSet[Preset]):
    """Named parameters for one analysis."""

    queryset = Preset.objects.all()
    serializer_class = PresetSerializer
    filterset_class = PresetFilters

    def create(self, request: Request) -> Response:
        values = checked(PresetSerializer, request)
        preset = presets.save_preset(self.user, Preset(project=values.pop("project")), values)
        return Response(PresetSerializer(preset).data, status=201)

    @extend_schema(request=PresetChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        preset = self.get_object()
        presets.save_preset(self.user, preset, checked(PresetChangeSerializer, request))
        return Response(PresetSerializer(preset).data)

    def perform_destroy(self, instance: Preset) -> None:
        presets.delete_preset(self.user, instance)

    @extend_schema(request=None, responses=PresetRunsSerializer)
    @action(detail=True, methods=["post"])
    def run(self, request: Request, pk: str) -> Response:
        """Run it on every recording of its project. Again, it retries what has no result."""
        runs, skipped = presets.run_preset(self.user, self.get_object())
        return Response({"runs": [run.pk for run in runs], "skipped": _listed(skipped)})

    @extend_schema(responses=PresetEstimateSerializer)
    @action(detail=True)
    def estimate(self, request: Request, pk: str) -> Response:
        """What running it on every recording would cost."""
        preset = self.get_object()
        total = estimate_project(self.user, preset.project_id, preset.method, preset.parameters)
        return Response(vars(total) | {"skipped": _listed(total.skipped)})

    @extend_schema(request=None, responses={204: None})
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """Cancel its unfinished runs."""
        presets.cancel_preset(self.user, self.get_object())
        return Response(status=204)


def _listed(skipped: dict[Recording, str]) -> list[dict[str, Any]]:
    return [{"recording": own.pk, "reason": reason} for own, reason in skipped.items()]
