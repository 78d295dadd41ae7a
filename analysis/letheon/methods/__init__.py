"""The analyses, one module each, and the function that runs them."""

import importlib
import pkgutil
import warnings
from functools import cache
from typing import Any

import xarray as xr

from letheon.errors import InputError
from letheon.method import Method, P, Report
from letheon.recording import Recording
from letheon.signal.windows import Reason
from letheon.version import __version__

_ALL_ARTEFACT = (
    "Every window was rejected as artefact. Check that the values are in µV, "
    "or keep the windows with reject_artefacts=False."
)


@cache
def method_names() -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(__path__))


def get_method(name: str) -> Method[Any]:
    if name not in method_names():
        known = ", ".join(method_names())
        raise InputError(f'There is no analysis "{name}". Choose from {known}.', option="method")
    method: Method[Any] = importlib.import_module(f"{__name__}.{name}").METHOD
    return method


def analyze(recording: Recording, method: str, **parameters: Any) -> xr.Dataset:
    """Run an analysis, and return its labelled result.

    Every variable has `units`. `rejected` says why a window is NaN. The attributes hold the
    parameters as used, a methods paragraph and any warnings, which are also issued.
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"analyze needs a letheon.Recording, not a {type(recording).__name__}. "
            "Make one with letheon.read_recording or letheon.Recording."
        )
    chosen, report = get_method(method), Report()
    result = execute(recording, chosen, chosen.resolve(recording, chosen.parse(parameters)), report)
    for message in report.warnings:
        warnings.warn(message, stacklevel=2)
    if (result.rejected == Reason.ARTEFACT).all():
        warnings.warn(_ALL_ARTEFACT, stacklevel=2)
    return result


def execute(recording: Recording, method: Method[P], parameters: P, report: Report) -> xr.Dataset:
    """Run an analysis with resolved parameters, and label the result with its provenance."""
    result = method.run(recording, parameters, report)
    result.attrs |= provenance(recording, method, parameters)
    result.attrs["warnings"] = "\n".join(report.warnings)
    return result


def provenance(recording: Recording, method: Method[P], parameters: P) -> dict[str, Any]:
    return {
        "method": method.name,
        "method_version": method.version,
        "letheon_version": __version__,
        "parameters": parameters.model_dump_json(),
        "sfreq": recording.sfreq,
        "montage": recording.montage,
        "polarity": recording.polarity,
        "methods_text": _methods_text(recording, method, parameters),
        "references": "\n".join(method.citations),
    }


def _methods_text(recording: Recording, method: Method[P], parameters: P) -> str:
    source = f"EEG sampled at {recording.sfreq:g} Hz"
    if recording.montage == "average":
        source += ", re-referenced to the common average,"
    if recording.polarity == "reversed":
        source += " with its polarity reversed"
    rejection = (
        f", as were those with artefact in over {parameters.max_artefact:.0%} of their seconds."
        if parameters.reject_artefacts
        else "; artefacts were kept."
    )
    return (
        f"{source} was analysed with Letheon {__version__}. {method.describe(parameters)} "
        f"Windows that touched a gap or an exclusion were left out{rejection}"
    )
