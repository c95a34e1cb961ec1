"""What `motegate advise` found, as JSON. Other programs rely on the keys."""

from collections.abc import Sequence

from gateway.analysis.advice import Advice, Gain
from gateway.analysis.consultation import Consultation
from gateway.analysis.stops import node_to_json
from gateway.analysis.visit import Life, Visit, battery_of, to_carry
from gateway.model.json_values import Json, finite
from gateway.model.site import Node, Site


def to_json(site: Site, found: Consultation, until_h: float | None, *, cut_short: bool) -> Json:
    """`found` must come from a consultation `with_life`."""
    assert found.life
    plan, bottlenecks, vital_only = found.life
    return {
        "lifetime_h": finite(plan.lifetime_h),
        "bound_h": finite(plan.bound_h),
        "until_h": until_h,
        "vital_only": vital_only,
        "bottlenecks": bottlenecks,
        "cut_short": cut_short,
        "visit": found.visit and visit_to_json(site, found.visit),
        **{kind: _advice_to_json(site, advice) for kind, advice in found.sets.items()},
    }


def _advice_to_json(site: Site, advice: Advice) -> Json:
    return {
        **_gain_to_json(advice.gain),
        "suggestions": [node_to_json(site, n) | _gain_to_json(g) for n, g in advice.suggestions],
        "crowds": [crowd._asdict() for crowd in advice.crowds],
    }


def visit_to_json(site: Site, visit: Visit) -> Json:
    def listed(nodes: Sequence[Node]) -> list[Json]:
        return [node_to_json(site, node) | {"battery": battery_of(site, node)} for node in nodes]

    def life(of: Life) -> Json:
        return {
            "lifetime_h": finite(of.hours),
            "bound_h": finite(of.bound_h),
            "bottlenecks": of.bottlenecks,
        }

    is_whole = not (visit.unreachable or visit.few_watchers)
    return {
        "lasts": visit.lasts and is_whole,
        "can_last": visit.can_last and is_whole,
        "few_watchers": visit.few_watchers,
        "unreachable": visit.unreachable,
        "as_it_is": life(visit.as_it_is),
        "renewed": visit.renewed and life(visit.renewed),
        "covers": visit.covers,
        "reaches_h": visit.reaches_h,
        "change": listed(visit.change),
        "least": visit.least,
        "proven_fewest": visit.is_fewest,
        "carry_today": to_carry(site, visit.change),
        "flat": listed(visit.flat),
        "carry_then": to_carry(site, visit.flat),
    }


def _gain_to_json(gain: Gain) -> Json:
    return {
        "gain_h": finite(gain.hours),
        "least_gain_h": finite(gain.least_h),
        "most_gain_h": finite(gain.most_h),
    }
