from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.feeds.pacing import Limit, Quota, retry_after_s
from connectors.feeds.poller import retry_delay_s

SERVER_DATE = "Sun, 06 Nov 1994 08:49:37 GMT"


# The three spellings of a date are those of RFC 9110.
@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        ("120", 120),
        (" 1.5 ", 1.5),
        ("Sun, 06 Nov 1994 08:51:37 GMT", 120),
        ("Sunday, 06-Nov-94 08:51:37 GMT", 120),
        ("Sun Nov  6 08:51:37 1994", 120),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("9" * 400, 86_400),
        *((junk, 0) for junk in (None, "", "soon", "-5", "nan", "²")),
    ],
)
def test_retry_after(value, seconds):
    assert retry_after_s(value, SERVER_DATE) == seconds


def test_retry_after_falls_back_on_our_own_clock():
    later = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert retry_after_s(later) == pytest.approx(3600, abs=60)


@pytest.mark.parametrize(
    ("failures", "longest_s"), [(1, 30), (2, 60), (5, 480), (6, 900), (9999, 900)]
)
def test_backoff_doubles_to_a_ceiling_with_jitter(failures, longest_s):
    delays = {retry_delay_s(failures, 120, 0) for _ in range(50)}
    assert len(delays) > 40
    assert longest_s / 2 <= min(delays) <= max(delays) <= longest_s


def test_backoff_never_undercuts_retry_after():
    assert all(3600 <= retry_delay_s(1, 120, 3600) <= 3960 for _ in range(50))


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 10)), max_size=60))
def test_no_window_holds_more_than_its_limit_and_no_wait_is_too_long(requests):
    limits, now, made = (Limit(10, 60, "a minute"), Limit(25, 600, "in ten")), 0, []
    quota = Quota(limits, lambda: now)
    for gap_s, calls in requests:
        now += gap_s
        if wait_s := quota.take(calls):
            now += wait_s - 1
            assert quota.take(calls) == 1
            now += 1
            assert quota.take(calls) == 0
        made.append((now, calls))
        for limit in limits:
            assert sum(n for at, n in made if at > now - limit.window_s) <= limit.calls
