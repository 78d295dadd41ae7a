"""What the OpenAPI schema says of every route."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter

from letheon_portal.rest.errors import ErrorSerializer
from letheon_portal.rest.idempotency import HEADER, IdempotentView

RETRY_KEY = OpenApiParameter(
    HEADER, location="header", description="Any unique text. A retry with it gets the first answer."
)


class Schema(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            error = self.resolve_serializer(ErrorSerializer(), "response").ref
            operation["responses"]["4XX"] = {
                "description": "The request was refused. The body says why.",
                "content": {"application/json": {"schema": error}},
            }
        return operation

    def get_override_parameters(self) -> list[Any]:
        retriable = self.method == "POST" and isinstance(self.view, IdempotentView)
        return [*super().get_override_parameters(), *([RETRY_KEY] if retriable else [])]
