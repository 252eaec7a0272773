"""The one reader of numbers: what it reads, what it refuses, and that it drops nothing."""

import json
import random
import re
import time
from fractions import Fraction

import pytest

import engine
from engine.cli import main
from engine.core import RATE, TIME, Dimension
from engine.formats import read_bits, read_factor, read_list, read_number, read_percentage, read_quantity, read_share
from tests.server import ROOT

NUMERALS = {"7": 7, "1.2": "1.2", "6,67": "6.67", "1,500": 1500, "2 000": 2000, "4.4x10^-9": "4.4e-9", "3 × 10²": 300}
MULTIPLIERS = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "thousand": 10**3, "Million": 10**6}
MULTIPLIERS |= {"MILLIONS": 10**6, "bn": 10**9, "mega": 10**6, "lakh": 10**5, "hundred": 100, "dozen": 12}
UNKNOWN = ["m", "g", "mil", "zillion", "milli", "MM", "grand", "kk", "µ", "E", "peta", "milliard", "万"]
COUNTED = {"": 1, "req": 1, "calls": 1, "Jobs": 1, "bit": 1, "bytes": 8, "kB": 8000, "megabit": 10**6}
PERIODS = {"/s": 1, " per second": 1, "/day": 86400, " an hour": 3600, " per 30 min": 1800, "/2h": 7200}


def rate(field, text):
    return read_quantity(field, text, RATE).in_unit("s")


def seconds(field, text):
    return read_quantity(field, text, TIME).in_unit("s")


def rates(field, text):
    return [one.in_unit("s") for one in read_list(field, text, RATE)]


def times(field, text):
    return [one.in_unit("s") for one in read_list(field, text, TIME)]


READERS = read_number, read_share, read_percentage, read_factor, read_bits, rate, seconds, rates, times


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (rate, "1.2 Million/day", Fraction(1_200_000, 86400)),
        (rate, "a million page views daily", Fraction(10**6, 86400)),
        (rate, "1/2 per s", Fraction(1, 2)),
        (rate, "400 s⁻¹", 400),
        (rate, "1.5 Mpps", 1_500_000),
        (seconds, "1/3 of a minute", 20),
        (seconds, "half an hour", 1800),
        (seconds, "1 hour and 30 min.", 5400),
        (seconds, "-1 min 90 s", -150),
        (read_share, "−0,478", -0.478),
        (read_share, "1 in 10⁹", 1e-9),
        (read_share, "1 in a million", 1e-6),
        (read_share, "5 per cent", 0.05),
        (read_share, "1e-200", 1e-200),
        (read_number, "2^11", 2048),
        (read_percentage, "0.5", 0.005),
        (read_factor, "×2", 2),
        (rates, "350 600 /s", [350, 600]),
        (rates, "500 2k/s", [500, 2000]),
        (rates, "1 2 kreq/s", [1000, 2000]),
        (rates, "18 36 per 30 min", [Fraction(1, 100), Fraction(1, 50)]),
        (times, "0,5 1,5 s", [0.5, 1.5]),
        (times, "1,2,3 min", [60, 120, 180]),
        (times, "1 min 30 s, 2 min", [90, 120]),
        (times, "500ms,2s", [0.5, 2]),
    ],
)
def test_what_people_write_is_read(read, text, value):
    assert read("x", text) == value


@pytest.mark.parametrize(
    ("read", "text", "reason"),
    [
        (rate, "3 zillion/day", "'zillion' is not known"),
        (rate, "5 mHz", "'mHz' is not known"),
        (rate, "5m/s", "'m' does not belong"),
        (seconds, "5M", "minutes or millions"),
        (seconds, "3:20", "hours, minutes and seconds"),
        (read_share, "1/10k", "which part"),
        (read_share, "1,23,4", "groups of three"),
        (read_share, "9^999", "out of range"),
        (read_percentage, "2x", "'2x' is not a percentage"),
        (read_percentage, "1/2", "no % sign"),
        (rates, "1 2 million/day", "which numbers 'million' multiplies"),
        (times, "1,5 s", "one number or several"),
        (times, "5 ms 2", "the last has none"),
    ],
)
def test_the_rest_is_refused_with_a_reason(read, text, reason):
    with pytest.raises(engine.ModelError, match=reason):
        read("x", text)


def test_no_accepted_rate_loses_a_multiplier():
    draw = random.Random(1)
    accepted = 0
    for _ in range(4000):
        numeral, counted, period = (draw.choice(list(words)) for words in (NUMERALS, COUNTED, PERIODS))
        word = draw.choice([*MULTIPLIERS, *UNKNOWN])
        is_joined = draw.random() < 0.3 and word in MULTIPLIERS and counted
        text = numeral + draw.choice(["", " "]) + word + ("" if is_joined else " ") + counted + period
        try:
            found = rate("x", text)
        except engine.ModelError:
            assert is_joined or word in UNKNOWN, text
            continue
        accepted += 1
        assert word in MULTIPLIERS, text
        assert found == Fraction(NUMERALS[numeral]) * MULTIPLIERS[word] * COUNTED[counted] / PERIODS[period], text
    assert accepted > 1500


def test_any_text_is_read_whole_or_refused_in_its_own_words():
    """A multiplier that is put in anywhere must change the value, and a message quotes only what was typed."""
    draw = random.Random(2)
    numbers = ["1", "25", "0,5", "1e3", "10⁻²", "½", "two"]
    signs = ["/", "/", ",", ".", ":", "%", "-", "−", "x", "^", "٣", "²"]
    words = [*numbers, *numbers, *signs, "a", "per", "in", "s", "min", "k", "M", "kB", "rps", "calls", "blah"]
    accepted = 0
    for _ in range(2500):
        parts = [draw.choice(numbers), *(draw.choice(["", " "]) + draw.choice(words) for _ in range(draw.randrange(4)))]
        place = draw.randrange(len(parts) + 1)
        for read in READERS:
            values = []
            for word in ("", " thousand ", " million "):
                text = "".join([*parts[:place], word, *parts[place:]])
                try:
                    values.append(read("x", text))
                except engine.ModelError as error:
                    assert all(quote in text for quote in re.findall("'(.*?)'", error.cause)), text
                    values.append(None)
            accepted += values[1] is not None
            assert values[1] is None or values[1] != values[2], (parts, place)
    assert accepted > 1000


@pytest.mark.parametrize("piece", ["1", "1 ", "1,", "1,000", " ", "a", "1 s ", "^9", "²", "1 000", "9^999 ", "1 x"])
def test_long_text_is_refused_quickly(piece):
    began = time.process_time()
    for read in READERS:
        with pytest.raises(engine.ModelError):
            read("x", piece * (290_000 // len(piece)) + "?")
    assert time.process_time() - began < 3


def test_the_manual_reads_as_it_says():
    readers = {"Time": seconds, "Rate": rate, "Bit rate": rate, "Size": read_bits}
    manual = (ROOT / "docs" / "typing.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([A-Z][\w ]+) \| (`.*`) \| (.*) \|$", manual, re.MULTILINE)
    assert len(rows) == 11
    for kind, examples, meaning in rows:
        read = readers.get(kind, read_share)
        assert {read("x", text) for text in re.findall("`(.*?)`", examples)} == {read("x", meaning)}


def test_on_the_command_line_commas_separate():
    found = read_list("x", "0,1,100 2k", Dimension.NUMBER, commas_separate=True)
    assert [one.value for one in found] == [0, 1, 100, 2000]


@pytest.fixture
def printed(tmp_path, capsys):
    file = tmp_path / "pool.json"
    engine.save(engine.Queue(engine.Poisson(400), engine.Exponential(0.035), servers=15, time_unit="s"), file)

    def run(command, words):
        main([command, str(file), *words.split()])
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("command", "plain", "written"),
    [
        ("solve", "--levels 0,1000 --times 0.05,2", "--levels 0,1k --times 50ms,2s"),
        ("sweep", "--vary load=0.5,0.75 --measure wait_tail:0.05", "--vary load=1/2,75% --measure wait_tail:50ms"),
        ("sweep", "--vary speed=30:40:2", "--vary speed=30/s:2.4k/min:2"),
        (
            "size",
            "--measure wait_tail:0.05 --target 0.01 --growth 20",
            "--measure wait_tail:50ms --target 1% --growth 20%",
        ),
    ],
)
def test_the_commands_use_the_reader(printed, command, plain, written):
    options = " --workers 1" if command == "sweep" else " --json"
    expected = printed(command, plain + options)
    assert "spectralq:" not in expected
    assert printed(command, written + options) == expected


def test_a_command_quotes_what_was_typed(printed):
    assert "'2x' is not a percentage" in printed("size", "--measure mean_wait --target 1s --growth 2x")


def test_a_bare_target_on_the_command_line_is_a_probability(printed):
    assert json.loads(printed("size", "--measure wait_tail:50ms --target 0.5 --json"))["target"] == 0.5
