"""The words that may go with a typed number. A word that is not here is refused, so none can be dropped."""

from fractions import Fraction

_ONE = Fraction(1)
_SPELT = "zero one two three four five six seven eight nine ten eleven twelve"
NUMBERS = {word: Fraction(value) for value, word in enumerate(_SPELT.split())} | {"half": Fraction(1, 2)}
ARTICLES = {"a", "an"}
PER = {"/", "per", "each", "every", "in", *ARTICLES}
SHARES = {"%": 100, "percent": 100, "pct": 100, "‰": 1000, "ppm": 10**6}
FACTOR_SIGNS = {"x", "×", "times"}

_LETTERS = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}  # the case matters, since m is milli
_PREFIXES = {"kilo": 10**3, "mega": 10**6, "giga": 10**9, "tera": 10**12}
_LARGE = {"dozen": 12, "hundred": 100, "thousand": 10**3, "lakh": 10**5, "million": 10**6, "crore": 10**7}
_LARGE |= {"billion": 10**9, "trillion": 10**12}
_LARGE_PLURALS = {f"{word}s": size for word, size in _LARGE.items()}
_MULTIPLIERS = _PREFIXES | _LARGE | _LARGE_PLURALS | {"mio": 10**6, "bn": 10**9}

_TIME_SPELLINGS = {
    ("us", Fraction(1, 1000)): "ns nsec nanosec nanosecond",
    ("us", _ONE): "us µs μs usec µsec μsec microsec microsecond",
    ("ms", _ONE): "ms msec millisec millisecond",
    ("s", _ONE): "s sec second",
    ("min", _ONE): "m mn min minute",
    ("h", _ONE): "h hr hour",
    ("d", _ONE): "d day",
    ("d", Fraction(7)): "wk week",
}
_TIMES = {word: length for length, words in _TIME_SPELLINGS.items() for word in words.split()}
_TIMES |= {f"{word}s": length for word, length in _TIMES.items() if len(word) > 1 and not word.endswith("s")}

_SIZE_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12} | _PREFIXES
_SIZE_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_SIZE_PREFIXES |= {"kibi": 2**10, "mebi": 2**20, "gibi": 2**30, "tebi": 2**40}
_SIZES = {"bit": 1, "bits": 1, "byte": 8, "bytes": 8, "octet": 8, "octets": 8}
_SIZE_LETTERS = {"b": 1, "B": 8}

_COUNTED = """
    api arrival batch batches burst call caller car cell chat client connection contact customer email event frame
    hit http item job load login message msg op operation order packet page part passenger patient people person
    pkt queries query read record req request sample session task ticket transaction tx txn unit user vehicle view
    visit visitor write
"""
_NOUNS = {word + plural for word in _COUNTED.split() for plural in ("", "s")}
_RATES = dict.fromkeys(("rps", "qps", "tps", "pps", "cps", "eps", "fps", "iops", "hz", "hertz"), "s")
_RATES |= dict.fromkeys(("rpm", "qpm", "tpm", "cpm"), "min")
_RATES |= dict.fromkeys(("rph", "cph", "vph", "hourly"), "h")
_RATES |= {"daily": "d"}


def multiplier(word: str) -> int | None:
    """Return what a word such as "k" or "million" multiplies by."""
    return _LETTERS.get(word) or _MULTIPLIERS.get(word.lower())


def time(word: str) -> tuple[str, Fraction] | None:
    """Return the unit of a word such as "week", and how many of that unit it is. "Ms" could be megaseconds."""
    return None if word == "Ms" else _TIMES.get(word.lower())


def bits(word: str) -> int | None:
    """Return the bits in a word such as "kB" or "megabit". Nobody counts millibits, so only B and b differ by case."""
    lower = word.lower()
    for name, size in _SIZES.items():
        if lower.endswith(name):
            return _with_prefix(lower.removesuffix(name), size)
    letter = word[-1:]
    return _with_prefix(lower[:-1], _SIZE_LETTERS[letter]) if letter in _SIZE_LETTERS else None


def _with_prefix(prefix: str, size: int) -> int | None:
    return _SIZE_PREFIXES[prefix] * size if prefix in _SIZE_PREFIXES else None


def count(word: str) -> int | None:
    """Return how many customers a word such as "calls" or "kreq" counts."""
    return next((size for size, rest in _splits(word) if rest in _NOUNS), None)


def customer_rate(word: str) -> tuple[int, str] | None:
    """Return the customers that a word such as "kqps" counts, and the unit of time in which it counts them."""
    return next(((size, _RATES[rest]) for size, rest in _splits(word) if rest in _RATES), None)


def bit_rate(word: str) -> int | None:
    """Return the bits a second in a word such as "Mbps". In capitals, "MBPS" could be bits or bytes."""
    return bits(word.removesuffix("ps")) if word.endswith("ps") else None


def is_known(word: str) -> bool:
    """Return whether a word means something in any kind of quantity."""
    is_small_word = word.lower() in {*NUMBERS, *PER, *SHARES, *FACTOR_SIGNS, "and", "of", "cent"}
    return is_small_word or any(meaning(word) for meaning in (multiplier, time, bits, count, customer_rate, bit_rate))


def _splits(word: str) -> list[tuple[int, str]]:
    """Return the ways to read a word as a prefix, if it has one, and the rest."""
    lower = word.lower()
    splits = [(1, lower)]
    splits += [(size, lower[1:]) for letter, size in _LETTERS.items() if word.startswith(letter)]
    splits += [(size, lower[len(prefix) :]) for prefix, size in _PREFIXES.items() if lower.startswith(prefix)]
    return splits
