"""How every form is drawn."""

from typing import Any

from django.forms import BoundField
from django.forms.renderers import TemplatesSetting

LONGEST_SHOWN = 20_000


class BriefField(BoundField):
    """A refused form shows what was typed, or what it began with in place of a huge text."""

    def value(self) -> Any:
        value = super().value()
        is_huge = isinstance(value, str) and len(value) > LONGEST_SHOWN
        return self.field.prepare_value(self.initial) if is_huge else value


class Renderer(TemplatesSetting):
    bound_field_class = BriefField
