"""Times, rates and sizes, as people write them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.core import RATE, TIME
from engine.formats import read_bits, read_quantity
from engine.queues import percentile, with_percentile

TIMES = {
    "35 ms": 0.035,
    "35ms": 0.035,
    "3 minutes": 180,
    "1 min 30 s": 90,
    "1h30m": 5400,
    "12 µs": 12e-6,
    "12us": 12e-6,
}
TIMES |= {"0,5 s": 0.5, "1,500 ms": 1.5, "2 Hours": 7200, "00:03:20": 200, "250 ns": 2.5e-7, "1e3 msec": 1, "1/4": 0.25}
RATES = {"400/s": 400, "400 per second": 400, "100 per 30 min": 1 / 18, "100 calls in 30 minutes": 1 / 18, "2k/s": 2000}
RATES |= {
    "400 req/s": 400,
    "400 rps": 400,
    "6000 rpm": 100,
    "1.5 million requests a day": 1.5e6 / 86400,
    "20 kHz": 20000,
}
RATES |= {"100/30min": 1 / 18, "1,200 an hour": 1 / 3, "3/ms": 3000, "2.5": 2.5, "100/30": 10 / 3}
BIT_RATES = {"1 Gbit/s": 1e9, "48 Mbps": 48e6, "100 MB/s": 8e8, "64 kb/s": 64e3, "10 Gbps": 1e10}


@pytest.mark.parametrize(("dimension", "texts"), [(TIME, TIMES), (RATE, RATES), (RATE, BIT_RATES)])
def test_they_are_read_exactly(dimension, texts):
    found = {text: read_quantity("x", text, dimension) for text in texts}
    assert {text: float(one.in_unit("s")) for text, one in found.items()} == texts
    assert {one.bits for one in found.values()} == {texts is BIT_RATES}


def test_sizes_count_bytes_unless_they_say_bits():
    sizes = {
        "1500": 12000,
        "1,500 bytes": 12000,
        "1,500-byte": 12000,
        "256 kB": 2048000,
        "64 KiB": 524288,
        "9 kbit": 9000,
    }
    assert {text: read_bits("x", text) for text in sizes} == sizes


@pytest.mark.parametrize("text", ["", "fast", "35 parsecs", "400/s", "1e999 s", "1/0", "5 s 5", "9" * 200, "3 months"])
def test_what_is_not_a_time_is_refused_by_name(text):
    with pytest.raises(engine.ModelError, match=r"^mean: "):
        read_quantity("mean", text, TIME)


@pytest.mark.parametrize("text", ["35 ms", "400 per", "5 per 0 s", "4 per fortnight", "2 lakh/s per s"])
def test_what_is_not_a_rate_is_refused(text):
    with pytest.raises(engine.ModelError, match="is not a rate"):
        read_quantity("rate", text, RATE)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"0159.,/-e: ", "ms", "per", "min", "kB", "bps", "a", "µ", "²", "٣"]), max_size=9))
def test_any_text_gives_a_number_or_a_message(words):
    for dimension in (TIME, RATE):
        try:
            value = float(read_quantity("x", "".join(words), dimension).in_unit("d"))
        except engine.ModelError as error:
            assert error.field == "x"
        else:
            assert abs(value) < float("inf")


@pytest.mark.parametrize(
    "law", [engine.Lognormal(1.41, 35), engine.Gamma(2, 35), engine.Weibull(0.6, 35), engine.Pareto(3, 35)]
)
@pytest.mark.parametrize("percent", [50, 99])
def test_a_law_is_recovered_from_its_mean_and_a_percentile(law, percent):
    found = with_percentile(law.replace(**{law.shape_range[0]: 7}), percent, percentile(law, percent))
    assert (found.mean, found.moment(2)) == pytest.approx((35, law.moment(2)))


def test_the_percentile_of_a_lognormal_law_is_the_textbook_one():
    assert percentile(engine.Lognormal(3, 2), 99) == pytest.approx(2.718281828 ** (2.326347874 * 1.177410023))


def test_a_percentile_that_no_such_law_has_is_refused_with_the_range():
    with pytest.raises(engine.ModelError, match=r"between 1 and 15 times its mean, and this is 40 times"):
        with_percentile(engine.Lognormal(1), 99, 40)
