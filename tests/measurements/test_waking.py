from unittest import mock

from measurements import waking


def test_a_rush_of_wakings_is_one_message_at_once_and_one_after_the_last(monkeypatch):
    timers, task, spacing = [], mock.Mock(), waking.Spacing()
    monkeypatch.setattr(
        waking.threading,
        "Timer",
        lambda seconds, act, given: timers.append(lambda: act(*given)) or mock.Mock(),
    )
    spacing.seconds = 0.2
    for _ in range(10):
        spacing.send(task)
    assert task.apply_async.call_count == 1
    while timers:
        timers.pop()()
    assert task.apply_async.call_count == 2
    spacing.send(task)
    assert task.apply_async.call_count == 3
