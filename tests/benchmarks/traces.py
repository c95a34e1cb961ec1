"""How well a recorded battery's death is foretold, by the estimator and by its curve alone.

    python -m tests.benchmarks.traces BATTERY DEAD_MV TABLE_DAYS < TRACE

TRACE has rows of seconds, millivolts and perhaps °C. The battery is dead where the median of five
readings stays under DEAD_MV, or else at the last row. TABLE_DAYS is the life that a data sheet
would promise. Each forecast of the days left is the charge over the daily draw.
"""

import sys
from statistics import fmean, median

from firmware_proto import Report
from gateway.control.charge import Charge
from gateway.model.battery import Curve, named_curve
from gateway.model.site import Hardware

DAY_S = 86400


def errors_in_days(rows, curve, table_days):
    """For each reading in the second half of the life: how far each forecast of the end is out."""
    began, ended = rows[0][0], rows[-1][0]
    first_pct = curve.pct_at(median(row[1] for row in rows if row[0] < began + DAY_S))
    charge, pct_a_day = Charge(Hardware((1,), 100, battery=curve), first_pct), 100 / table_days
    before = began
    for k, (at, mv, *temp_c) in enumerate(rows):
        charge.spend(pct_a_day * (at - before) / DAY_S)
        charge.read(
            Report(0, 0, k, 1, 1, mv=mv, temp_c=temp_c[0] if temp_c else None), at, booted=not k
        )
        before, left = at, (ended - at) / DAY_S
        if at > (began + ended) / 2:
            yield (
                charge.mah / (pct_a_day * charge.drain) - left,
                curve.pct_at(mv) / pct_a_day - left,
            )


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
    ours, theirs = zip(*errors_in_days(rows[: alive[-1] + 1], curve, table_days), strict=True)
    days = (rows[alive[-1]][0] - rows[0][0]) / DAY_S
    print(
        f"{days:.1f} days; mean error {fmean(map(abs, ours)):.1f} days, "
        f"and {fmean(map(abs, theirs)):.1f} by the curve alone"
    )


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
