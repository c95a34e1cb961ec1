"""A bench's snapshot with each target's time left, as the daemon makes it for those who show it."""


def in_full(bench):
    survey = bench.controller.survey()
    for _ in survey.read():
        pass
    return survey.added_to(bench.snapshot())
