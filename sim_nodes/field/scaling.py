"""Copies of a site with smaller batteries or quicker timers, so that a life takes less time."""

import dataclasses

from gateway.model.networks import MAX_DOWNLINKS
from gateway.model.problem import Problem
from gateway.model.route import Stock
from gateway.model.site import Site
from gateway.schedule.bounds.proofs import bound_h
from gateway.schedule.needs.implied import without_implied_cells


def scaled(site: Site, factor: float) -> Site:
    """The site with every battery's capacity multiplied."""
    hardware = {
        name: dataclasses.replace(table, capacity_mah=table.capacity_mah * factor)
        for name, table in site.hardware.items()
    }
    return dataclasses.replace(site, hardware=hardware)


def lasting(site: Site, life_s: float) -> Site:
    """The site with its batteries scaled so that the bound on its life is this long."""
    hours = bound_h(without_implied_cells(Problem.of(site)))
    return scaled(site, life_s / 3600 / hours) if hours else site


def paced(site: Site, check_in_s: float) -> Site:
    """The site with its timers scaled to this check-in. Reports keep their share of the draw."""
    old = site.schedule
    factor = check_in_s / old.check_in_s
    round_s = min(factor * old.round_s, 50 * check_in_s)
    schedule = dataclasses.replace(
        old,
        check_in_s=check_in_s,
        sleep_check_in_s=max(factor * old.sleep_check_in_s, check_in_s),
        lease_s=factor * old.lease_s,
        round_s=round_s,
        budget_s=min(old.budget_s, round_s / 5),
    )
    hardware = {
        name: dataclasses.replace(
            table,
            report_mas=table.report_mas * factor,
            check_in_s=table.check_in_s and table.check_in_s * factor,
            sleep_check_in_s=table.sleep_check_in_s and table.sleep_check_in_s * factor,
        )
        for name, table in site.hardware.items()
    }
    lorawan = tuple(
        dataclasses.replace(
            each,
            longest_check_in_s=each.longest_check_in_s * factor,
            downlinks_a_day=min(max(round(each.downlinks_a_day / factor), 4), MAX_DOWNLINKS),
        )
        for each in site.lorawan
    )
    devices = tuple(
        dataclasses.replace(
            each,
            terms=Stock(each.terms.late_s * factor, each.terms.in_order),
            settle_s=each.settle_s * factor,
            devices=tuple(d._replace(check_in_s=d.check_in_s * factor) for d in each.devices),
        )
        for each in site.devices
    )
    return dataclasses.replace(
        site, schedule=schedule, hardware=hardware, lorawan=lorawan, devices=devices
    )
