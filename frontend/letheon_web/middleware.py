"""What happens around every page."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRefresh

from letheon import InputError
from letheon_portal.accounts.models import User
from letheon_portal.accounts.services import TWO_FACTOR_NEEDED, lacks_two_factor

# Django holds a form in memory while it arrives, and many may be arriving at once.
ANONYMOUS_FORM_BYTES = 2**16


class PagesMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        """Refuse a stranger's large form unread. The API reads none before it knows the caller."""
        length = request.headers.get("Content-Length", "")
        is_large = length.isdecimal() and float(length) > ANONYMOUS_FORM_BYTES
        if is_large and not request.path.startswith("/api/") and request.user.is_anonymous:
            reason = "Sign in before you send a form of this size."
            return render(request, "400.html", {"exception": InputError(reason)}, status=413)
        return None

    def process_view(self, request: HttpRequest, view: object, *_: object) -> HttpResponse | None:
        """Lead to the set-up of a second factor that is required. The API checks for itself."""
        guarded = getattr(view, "login_required", True) and not request.path.startswith(
            "/accounts/"
        )
        if guarded and isinstance(request.user, User) and lacks_two_factor(request.user):
            messages.warning(request, TWO_FACTOR_NEEDED)
            return redirect("mfa_activate_totp")
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """Say why a service refused: on the page that a button was on, or on a page of its own."""
        if not isinstance(error, InputError):
            return None
        origin = request.headers.get("Referer", "")
        if request.method == "POST" and url_has_allowed_host_and_scheme(origin, request.get_host()):
            messages.error(request, str(error))
            return (
                HttpResponseClientRefresh() if "HX-Request" in request.headers else redirect(origin)
            )
        return render(request, "400.html", {"exception": error}, status=400)

    def process_response(
        self, request: HttpRequest, response: HttpResponseBase
    ) -> HttpResponseBase:
        # htmx would look for its part of the page in the sign-in form, and show nothing.
        target = response.get("Location", "")
        if "HX-Request" in request.headers and target.startswith(reverse("account_login")):
            response = HttpResponseClientRefresh()
        # Patients' data stay out of caches, which outlive a sign-out on a shared computer.
        if not response.has_header("Cache-Control"):
            add_never_cache_headers(response)
        return response
