"""The gateway. From Python: make or read a site, plan it, and check any plan."""

from typing import TYPE_CHECKING

from gateway.lazy import lazy_names

if TYPE_CHECKING:
    from gateway.analysis.research import check_plan, load_site, make_site, plan_site
    from gateway.model.errors import InputError
    from gateway.model.plan import Cover, Plan
    from gateway.model.site import Site
    from gateway.schedule.own.instance import Instance

__all__ = [
    "Cover",
    "InputError",
    "Instance",
    "Plan",
    "Site",
    "check_plan",
    "load_site",
    "make_site",
    "plan_site",
]
__getattr__ = lazy_names(
    __name__,
    {
        "gateway.analysis.research": ("check_plan", "load_site", "make_site", "plan_site"),
        "gateway.model.errors": ("InputError",),
        "gateway.model.plan": ("Cover", "Plan"),
        "gateway.model.site": ("Site",),
        "gateway.schedule.own.instance": ("Instance",),
    },
)
