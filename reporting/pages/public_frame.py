"""What all public pages share: the cycle and the choices in the address, and the banner with its tabs."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from reporting.envelopes.models import Cycle
from reporting.public.database import PublishedCycle, published
from vocabularies.countries import COUNTRIES

TABS = {
    "map": "Map",
    "exposure": "People exposed",
    "plans": "Action plans",
    "deliveries": "Deliveries",
    "downloads": "Downloads",
}


def published_cycle_of(request: HttpRequest) -> PublishedCycle:
    """Return the cycle that `?cycle=` names, with the releases that the visitor may see."""
    return PublishedCycle.named(request.user, request.GET.get("cycle"))


def choice(request: HttpRequest, name: str, options: Iterable[str]) -> str:
    """Return the option that the address names, or else the first. An unknown one is not found."""
    options = list(options)
    if (chosen := request.GET.get(name) or options[0]) not in options:
        raise Http404(f"There is no such {name}.")
    return chosen


def show(
    request: HttpRequest,
    template: str,
    published_cycle: PublishedCycle,
    context: dict[str, Any],
    tab: str = "",
    **options: Any,
) -> HttpResponse:
    """Render a public page inside the banner. `tab` is the current tab, if not named as the template."""
    frame = {
        "tabs": [(f"public:{name}", title, name == (tab or template)) for name, title in TABS.items()],
        "is_demo": settings.DEMO,
        "cycle": published_cycle.cycle,
        "cycles": Cycle.objects.all(),
        "countries": COUNTRIES.values(),
        "restricted": published(request.user).filter(
            restricted=True, envelope__obligation__cycle=published_cycle.cycle
        ),
    }
    return render(request, f"public/{template}.html", frame | context, **options)
