"""How well a recorded battery's death is foretold, by the estimator and by its curve alone.

    python -m tests.benchmarks.traces BATTERY DEAD_MV TABLE_DAYS < TRACE

TRACE has rows of seconds, millivolts and perhaps °C. The battery is dead where the median of five
readings stays under DEAD_MV, or else at the last row. TABLE_DAYS is the life that a data sheet
would promise. The true charge is taken to fall evenly with time, from its value on the first day.
"""

import math
import sys
from itertools import pairwise
from statistics import fmean, median

from firmware_proto import Report
from gateway.control.node.charge import Charge
from gateway.model.battery import Curve, named_curve
from gateway.model.site import Hardware

DAY_S = 86400
RESERVE_PCT = 2
LEAST_PCT = 1  # the half of it that stays below the sure charge, however wide the doubt


def estimates(rows, curve, first_pct, table_days):
    """The charge after each reading, and the same less its doubt, which is what plans use."""
    charge, before = Charge(Hardware((1,), 100, battery=curve), first_pct), rows[0][0]
    for k, (at, mv, *temp_c) in enumerate(rows):
        charge.spend(100 / table_days * (at - before) / DAY_S)
        report = Report(0, 0, k, 1, 1, mv=mv, temp_c=temp_c[0] if temp_c else None)
        charge.read(report, at, booted=not k)
        before = at
        yield charge.mah, charge.mah - charge.doubt_mah


def is_flat(pct, sure):
    return sure <= LEAST_PCT or pct <= math.hypot(RESERVE_PCT, pct - sure)


def main(battery, dead_mv, table_days):
    rows = sorted([float(cell) for cell in line.split()] for line in sys.stdin)
    alive = [
        k
        for k in range(len(rows))
        if median(row[1] for row in rows[max(k - 4, 0) : k + 1]) >= dead_mv
    ]
    whole = named_curve(battery)
    zero = whole.pct_at(dead_mv)  # 0% is where sensing stops
    points = [(mv, 100 * (pct - zero) / (100 - zero)) for mv, pct in whole.points if mv > dead_mv]
    curve = Curve(((dead_mv, 0), *points), whole.spread)
    rows = rows[: alive[-1] + 1]
    began, ended = rows[0][0], rows[-1][0]
    first_pct = curve.pct_at(median(row[1] for row in rows if row[0] < began + DAY_S))
    print(f"{(ended - began) / DAY_S:.1f} days")
    for name, found in (
        ("estimator", list(estimates(rows, curve, first_pct, table_days))),
        ("curve alone", [(curve.pct_at(row[1]),) * 2 for row in rows]),
    ):
        timed = [(ended - row[0], *each) for row, each in zip(rows, found, strict=True)]
        error = fmean(abs(pct - first_pct * left_s / (ended - began)) for left_s, pct, _ in timed)
        warning_s = next((left_s for left_s, pct, sure in timed if is_flat(pct, sure)), 0)
        rises = sum(max(b[1] - a[1], 0) for a, b in pairwise(timed))
        print(
            f"{name}: out by {error:.1f} points; "
            f"flat {warning_s / 3600:.1f} h ahead; false rises of {rises:.0f} points"
        )


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
