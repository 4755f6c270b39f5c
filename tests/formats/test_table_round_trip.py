"""New values are spelled like the old, and nothing else in a table changes."""

import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import lines, load

from gmc_cli.errors import GmcError


@pytest.mark.parametrize(
    ("old", "value", "noise", "new"),
    [
        (["1.50", "2.25"], 3.14159, 10, "3.14"),
        (["1.50", "2.25"], 3.14159, 0.01, "3.1416"),
        (["512", "498"], 505.126, 3, "505.13"),
        (["51200", "49800"], 50512.6, 3000, "50512.6"),
        (["1,50", "2,25"], -3.14159, 10, "-3,14"),
        (['"1.50"', '"2.25"'], 3.14159, 10, '"3.14"'),
        ([" 1.50 ", " 2.25 "], -3.14159, 10, " -3.14 "),
        (["    1.50", "  -12.25"], -3.14159, 0.1, "  -3.142"),
        (["-1.50", "+2.25"], 3.14159, 10, "+3.14"),
        (["+001.50", "-012.25"], 3.14159, 10, "+003.14"),
        (["1.50", "2.25"], -0.0001, 10, "0.00"),
        (["1.500E+02", "2.250E+02"], 0.0314159, 10, "3.142E-02"),
        (["1.500e+002", "2.250e+002"], 9.99999, 10, "1.000e+001"),
        (["1.5E2", "2.2E2"], 314.159, 1, "3.1416E2"),
        (["0.1500D+02", "0.2250D+02"], 314.159, 100, "0.3142D+03"),
        (["-402.01E-06", "+20.10E-06"], 0.0314159, 1, "+31.416E-03"),
        (["0", "3e-40"], 1.234567e-40, 1e-41, "1.235e-40"),
        (["1.5", "2.5"], 1 / 3, 0, "0.333333333333333"),
        (["\0001.50", "2.25"], 3.14159, 10, "\0003.14"),
        (["v1=1.50 V", "v1=2.25 V"], 3.14159, 10, "v1=3.14 V"),
    ],
)
def test_a_new_value_is_spelled_like_the_old(old, value, noise, new):
    content = "".join(f"x;{cell};y\n" for cell in old)
    result = load(content, lambda values: np.array([value, values[1]]), noise)
    assert result.output.decode() == f"x;{new};y\nx;{old[1]};y\n"


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=40), st.sampled_from("regf"))
def test_numbers_are_read_exactly_as_python_reads_them(values, form):
    cells = [repr(value) if form == "r" or abs(value) > 1e40 else format(value, form) for value in values]
    result = load("\n".join(cells) + "\n", skip_lines=0, columns=("1",), missing=("none",))
    np.testing.assert_array_equal(result.values[0], [v if np.isfinite(v) else np.nan for v in map(float, cells)])


@st.composite
def layouts(draw):
    """A table as a template with a slot for each signal cell, and the cells."""
    separator = draw(st.sampled_from([",", ";", "\t", " ", "   ", ", ", "|"]))
    mark = "." if "," in separator else draw(st.sampled_from(".,"))
    quote = draw(st.sampled_from(["", "", '"']))
    forms = draw(st.lists(st.sampled_from([".2f", "+.4f", ".5e", ".3E", "g", ".0f", "14.4f"]), min_size=1, max_size=4))
    first = draw(
        st.sampled_from(["", "{i}", "{i}" + mark + "5", "2024-05-01T10:{m:02}:{s:02}", "1/5/24 10:{m:02}:{s:02}"])
    )
    last = draw(st.sampled_from(["", "ok", "7", '"a b"']))
    trailing = draw(st.sampled_from(["", separator]))
    rows = draw(st.integers(70, 150))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = rng.normal(draw(st.sampled_from([0, 1e4])), 50, (rows, len(forms)))
    cells = [[format(value, form).replace(".", mark) for value, form in zip(row, forms, strict=True)] for row in values]
    out = draw(
        st.lists(st.sampled_from(["Pump test µ", "# gain 2.5", "", "Serial: 1234", "Started 2024-05-01"]), max_size=4)
    )
    if draw(st.booleans()):
        out.append(
            separator.join(["time"] * bool(first) + [f"ch{n}" for n in range(len(forms))] + ["note"] * bool(last))
        )
    for i in range(rows):
        row = [first.format(i=i, m=i // 60, s=i % 60), *[quote + "@" + quote] * len(forms), last]
        out += [separator.join(filter(None, row)) + trailing] + [""] * (rng.random() < 0.02)
    out += draw(st.sampled_from([[""], ["End of data", ""]]))
    template = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(out)
    return template, cells, draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))


@settings(max_examples=150)
@given(layouts(), st.sampled_from([1e-3, 1, 40]))
def test_any_layout_survives_a_round_trip(layout, noise):
    template, cells, encoding = layout
    flat = [cell for row in cells for cell in row]
    content = (template.replace("@", "{}").format(*flat)).encode(encoding)
    old = np.array([float(cell.replace(",", ".")) for cell in flat])
    assert load(content).output == content

    result = load(content, lambda values: values / 3 - 7, noise)
    np.testing.assert_array_equal(np.transpose(result.values).ravel(), old)
    # Only a table of padded cells may give up spaces to longer numbers.
    padded = any(cell[0] == " " for cell in flat)
    slots = re.escape(re.sub(" +@", " @", template) if padded else template)
    written = re.fullmatch(
        slots.replace("@", r"( *[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]\d+)?)"), result.output.decode(encoding)
    )
    np.testing.assert_allclose(
        [float(cell.replace(",", ".")) for cell in written.groups()], old / 3 - 7, 0, noise / 100
    )
    for before, after in zip(flat, written.groups(), strict=True):
        assert decimals(after) >= decimals(before)


def decimals(cell):
    return len(re.search(r"[.,](\d*)|$", cell)[1] or "")


SEEDS = [
    "Title\nt,a,b\ns,V,V\n" + lines(lambda i, a, b: f"{i / 10},{a},{b:.3e}", 30),
    lines(lambda i, a, b: f'"2024-05-01 10:00:{i:02}";{a};"x";{i % 2}'.replace(".", ","), 30),
    lines(lambda i, a, b: f"{i + 1:2} Jan 2024 1:00 PM {a:9.3f}{b:9.3f}", 30),
    "year\tmonth\tday\tv\n" + lines(lambda i, a, b: f"2024\t5\t{i + 1}\t{a}", 30),
    "a," + lines(lambda i, a, b: f"{a}", 40).replace("\n", ","),
    "1\n2.5\n",
]
PIECES = [
    b"",
    b"\n",
    b"\r",
    b'"',
    b",",
    b";",
    b"\t",
    b" ",
    b"\0",
    b"-",
    b".",
    b":",
    b"#",
    b"e308",
    b"9" * 30,
    b"\xff",
    b"nan",
]


def mutant(seed):
    rng = random.Random(seed)
    data = bytearray(rng.choice(SEEDS).encode(rng.choice(["utf-8"] * 5 + ["utf-16"])))
    for _ in range(rng.choice([1, 3, 10, 60])):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 5, 200])] = rng.choice([*PIECES, data[rng.randrange(at + 1) : at][:80]])
    options = [
        {"series_in_rows": True},
        {"time_column": "1"},
        {"columns": ("2",)},
        {"skip_lines": 1},
        {"separator": " "},
    ]
    return bytes(data), rng.choice(options + [{}] * 8)


def survives(seed):
    content, options = mutant(seed)
    try:
        result = load(content, **options)
    except GmcError:
        return False
    assert result.output == content
    assert len(set(map(len, result.values))) == 1 or result.recording.found.routes[0].groups
    assert result.recording.rate is None or 0 < result.recording.rate < np.inf
    changed = load(content, lambda values: values / 2, **options).output
    assert changed.count(b"\n") == content.count(b"\n")
    return True


def test_a_damaged_table_gives_a_result_or_a_clean_error():
    assert sum(map(survives, range(300))) > 150
