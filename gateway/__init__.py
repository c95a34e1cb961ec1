"""The gateway. From Python: make or read a site, plan it, and check any plan."""

from typing import TYPE_CHECKING

from gateway.lazy import lazy_names

if TYPE_CHECKING:
    from gateway.analysis.arrays import make_site
    from gateway.analysis.replay import check_plan
    from gateway.analysis.research import load_site, make_instance, plan_site, save_site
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
    "make_instance",
    "make_site",
    "plan_site",
    "save_site",
]
__getattr__ = lazy_names(
    __name__,
    {
        "gateway.analysis.arrays": ("make_site",),
        "gateway.analysis.replay": ("check_plan",),
        "gateway.analysis.research": ("load_site", "make_instance", "plan_site", "save_site"),
        "gateway.model.errors": ("InputError",),
        "gateway.model.plan": ("Cover", "Plan"),
        "gateway.model.site": ("Site",),
        "gateway.schedule.own.instance": ("Instance",),
    },
)
