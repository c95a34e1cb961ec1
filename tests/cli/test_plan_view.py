from gateway.analysis.expected import Expected
from gateway.cli.plan_view import show_plan
from gateway.model.plan import Cover, Plan, StepDown
from gateway.model.settings import ScheduleSettings


def test_the_covers_after_a_step_down_are_not_said_to_be_within_the_lifetime(capsys):
    plan = Plan(
        (Cover(120, {"a": 2}),),
        120,
        later=(Cover(120, {"b": 1}),),
        step_downs=(StepDown(120, "well", 0),),
    )
    show_plan(plan, 240, Expected(110, 110), ScheduleSettings())
    said = " ".join(capsys.readouterr().out.split())
    assert (
        "Lifetime 5.0 days. With what follows, the plan has 2 covers and 3 level changes." in said
    )
    assert "reach the date, after 10.0 days: after 5.0 days, well is given up" in said
