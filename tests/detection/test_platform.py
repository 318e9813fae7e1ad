import random

from detection.platform import DAYS_READABLE, FinishedPlatform, Platform


def test_volume_is_the_plain_sum_of_the_readable_days_in_any_order_of_asking():
    rng, platform = random.Random(0), Platform()
    for _ in range(2000):
        if rng.random() < 0.2:
            platform.add({rng.randrange(1500): [rng.randrange(50), rng.randrange(9)]})
        today = rng.choice([rng.randrange(1500), 900, 400_000])
        span = rng.randint(0, DAYS_READABLE)
        days = [platform.days.get(day, (0, 0)) for day in range(today - span, today)]
        expected = [sum(day[0] for day in days), sum(day[1] for day in days), 0, 0, 0]
        assert platform.volumes([span], today) == [expected]


def test_asking_about_a_later_day_does_not_freeze_the_days_before_it():
    platform = Platform({1: [5, 1]})
    assert platform.volumes([60], 40) == platform.volumes([60], 2) == [[5, 1, 0, 0, 0]]
    platform.days[2] = [7, 0, 1, 2, 4]
    assert platform.volumes([60], 3) == [[12, 1, 1, 2, 4]]


def test_a_finished_platform_gives_the_same_volumes_in_any_order_of_days():
    rng = random.Random(0)
    days = {day: rng.choices(range(9), k=rng.choice((2, 5))) for day in rng.sample(range(900), 300)}
    finished, spans = FinishedPlatform(days), (1, 30, 366)
    for today in rng.sample(range(-5, 1_300), 200):
        assert finished.volumes(spans, today) == Platform(days).volumes(spans, today)
