"""Exports in the manner of many instruments, each holding the same two signals."""

import numpy as np
import pytest
from tables import A, B, N, comma, lines, load

from gmc_cli.errors import GmcError, SettingError
from gmc_cli.formats.table import text

PLAIN = lines(lambda i, a, b: f"{i / 100},{a},{b}")
BARE = lines(lambda i, a, b: f"{a},{b}")
SETTINGS = ["Record Length,1.2e+02,Points", "Sample Interval,1e-02,s", "Trigger Point,60,", ",,", "Source,CH1,"]


def beside(i):
    return SETTINGS[i] if i < len(SETTINGS) else ",,"


def fortran(value):
    digits, exponent = f"{abs(value):.5e}".split("e")
    return f"{'-' if value < 0 else ' '}0.{digits.replace('.', '')}D{int(exponent) + 1:+03d}"


# The text, and the rate that it states.
LAYOUTS = {
    "no header": (PLAIN, 100),
    "no time": (BARE, None),
    "no final newline": (PLAIN.rstrip(), 100),
    "settings to the left": (lines(lambda i, a, b: f"{beside(i)},  {i / 100:.6f},  {a},  {b},"), 100),
    "settings to the right": (lines(lambda i, a, b: f"{i / 100},{a},{b},,{beside(i)}"), 100),
    "segment list above": (
        "Scope,51234,Waveform\nSegments,1,SegmentSize,120\nSegment,TrigTime,Since\n#1,01-Jan-2024 10:00:00,0\n"
        "Time,Ampl,Ampl2\n" + PLAIN,
        100,
    ),
    "long list of settings": ("".join(f"Setting {i},{i * 1.5},{i}\n" for i in range(300)) + "s,V,V\n" + PLAIN, 100),
    "labels in an empty first column": (
        '"Model","X1"\n"TraceName","CH1","CH2"\n"HResolution",1.0E-02,1.0E-02\n"HOffset",-0.5,-0.5\n'
        + lines(lambda i, a, b: f",{a:.4E},{b:.4E}"),
        100,
    ),
    "counts of records above": (
        'ATF\t1.0\n2\t3\n"Mode=Gap Free"\n"Signals="\t"IN 0"\t"IN 1"\n"Time (ms)"\t"Trace #1 (pA)"\t"Trace #2 (mV)"\n'
        + lines(lambda i, a, b: f"{i * 10}\t{a}\t{b}"),
        100,
    ),
    "numeric preamble": ("120\n0.01\n" + PLAIN, 100),
    "numeric preamble above names": ("1,2.5,3.5\n4,5.5,6.5\nt,a,b\n" + PLAIN, 100),
    "numeric preamble as wide as the data": ("12000 2\n" + lines(lambda i, a, b: f"{a:.3f} {b:.3f}"), None),
    "numbers as names": ("0,1\n" + BARE, None),
    "data frame with its index": (",0,1\n" + lines(lambda i, a, b: f"{i},{a},{b}"), None),
    "quoted row names": ('"a","b"\n' + lines(lambda i, a, b: f'"{i + 1}",{a},{b}'), None),
    "statistics below": ("t,a,b\n" + PLAIN + "\nMean,20.1,0.3\nMax,29,8\nEnd of file\n", 100),
    "unlabelled statistics below": ("t,a,b\n" + PLAIN + ",,\n,20.1,0.3\n", 100),
    "count below": ("t,a,b\n" + PLAIN + "120\n", 100),
    "statistics below labels": (lines(lambda i, a, b: f"ok,{a},{b}") + "Average,20.1,0.3\n", None),
    "declared separator": ("sep=;\nt;a;b\n" + PLAIN.replace(",", ";"), 100),
    "decimal comma": (comma(PLAIN.replace(",", ";")), 100),
    "decimal comma and spaces": (comma(PLAIN.replace(",", " ")), 100),
    "quoted decimal comma": (lines(lambda i, a, b: ",".join(comma(f'"{v}"') for v in (i / 100, a, b))), 100),
    "a mark for each column": (lines(lambda i, a, b: f"{i / 100};" + comma(f"{a};{b}")), 100),
    "bars": (lines(lambda i, a, b: f"| {i / 100} | {a} | {b} |"), 100),
    "comma and space": (PLAIN.replace(",", ", "), 100),
    "comma and tab": (PLAIN.replace(",", ",\t"), 100),
    "tabs for looks": (lines(lambda i, a, b: f"{i / 100}\t{a}" + "\t" * (1 + i % 3) + f"{b}"), 100),
    "fixed width": ("#   t (s)   a (V)   b (V)\n" + lines(lambda i, a, b: f"{i / 100:9.2f}{a:9.3f}{b:9.3f}"), 100),
    "touching columns": (lines(lambda i, a, b: fortran(i / 100) + fortran(a) + fortran(b)), 100),
    "labelled values": (lines(lambda i, a, b: f"T1={a} T2={b}"), None),
    "words between values": (lines(lambda i, a, b: f"Temp: {a} C Flow: {b} l/s"), None),
    "units in cells": (lines(lambda i, a, b: f"{i / 100},{a} °C,{b}%"), 100),
    "text with separators": (lines(lambda i, a, b: f'{i / 100},"room 1, east; ""A""",{a},{b}'), 100),
    "text with a lone quote": (lines(lambda i, a, b: f'{i / 100},5" pipe,{a},{b}'), 100),
    "text with line breaks": (lines(lambda i, a, b: f'{i / 100},"one\n2,3,4,5\nsix",{a},{b}'), 100),
    "comments between rows": (lines(lambda i, a, b: f"{i / 100} {a} {b}" + "\n# 1 2 3" * (i % 9 == 2)), 100),
    "a message between early rows": (lines(lambda i, a, b: f"{i / 100},{a},{b}" + "\nsensor ready" * (i == 3)), 100),
    "blank lines": (PLAIN.replace("\n", "\r\r\n"), 100),
    "empty rows": (lines(lambda i, a, b: f"{i / 100},{a},{b}" + "\n,," * (i % 9 == 0)), 100),
    "empty rows at the end": ("a,b\n" + BARE + ",\n,\n", None),
    "carriage returns": ("t,a,b\r" + PLAIN.replace("\n", "\r"), 100),
    "padding at the end": (PLAIN + "\0" * 300 + "\x1a", 100),
    "flags and constants": (lines(lambda i, a, b: f"{i % 16},{a},3.30,{i // 50 % 2},{b},{int(a > 20)}"), None),
    "hexadecimal tags": (lines(lambda i, a, b: f"{i * 167 % 256:02X},{a},{b}"), None),
    "a title that starts with a number": ("2024 pump test\n" + BARE.replace(",", " ") + "120 2 rows\n", None),
    "a setting with its unit": ("1000,Hz\n" + BARE, None),
    "dashes for units": ("time,a,b\n,-,-\n" + lines(lambda i, a, b: f"10:{i // 60:02}:{i % 60:02},{a},{b}"), 1),
    "lists": (lines(lambda i, a, b: f"[{i / 100}, {a}, {b}]"), 100),
    "decimal comma before a word": (comma(lines(lambda i, a, b: f"{a} {b} ok")), None),
    "signs apart from their digits": (lines(lambda i, a, b: f"{i + 1},{a:=+8.3f},{b:=+8.3f}"), None),
    "a swept axis": ("Wavelength (nm),a,b\n" + lines(lambda i, a, b: f"{400 + i - i * i / 900:.3f},{a},{b}"), None),
    "typographic minus": (PLAIN.replace("-", "−"), 100),
    "rate in a comment": ("# Sampling rate: 2.5 kHz\n" + BARE, 2500),
    "a time for each signal": ("t,a,t,b\n" + lines(lambda i, a, b: f"{i / 100},{a},{i / 100},{b}"), 100),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_signals_and_survives(name):
    content, rate = LAYOUTS[name]
    same = load(content)
    np.testing.assert_array_equal(same.values, [A, B])
    assert same.output == content.encode()
    assert same.recording.rate == pytest.approx(rate)
    assert (list(same.recording.breaks), same.recording.warnings) == ([], [])
    changed = load(content, lambda values: values - 20.0123, noise=0.01).output
    np.testing.assert_allclose(load(changed).values, [A - 20.0123, B - 20.0123], atol=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_is_recognised(encoding, mark):
    header = mark + "t,温度 (°C),b\n"
    result = load((header + PLAIN).encode(encoding), np.negative)
    assert result.names == ["温度 (°C)", "b"]
    assert result.output == (header + load(PLAIN, np.negative).output.decode()).encode(encoding)


def test_a_code_page_is_kept_and_can_be_named():
    content = ("t,Давление,b\n" + PLAIN).encode("cp1251")
    assert load(content).output == content
    assert load(content, encoding="cp1251").names == ["Давление", "b"]


def test_utf_16_cut_inside_a_character_keeps_its_last_byte():
    content = PLAIN.encode("utf-16") + b"1"
    assert load(content).output == content


@pytest.mark.parametrize(
    ("header", "names", "units"),
    [
        ("Logger 7,v2\nTime,a,b\ns,V,mA\n,Avg,Avg\n", ["a", "b"], ["V", "mA"]),
        ('"Time","Flow\n[l/s]","Level, m"\n', ["Flow [l/s]", "Level, m"], ["l/s", ""]),
        ("# t,a (V),b\n", ["a (V)", "b"], ["V", ""]),
        ("", ["column 2", "column 3"], ["", ""]),
    ],
)
def test_names_and_units(header, names, units):
    result = load(header + PLAIN)
    assert result.names == names
    assert [channel.unit for channel in result.recording.channels] == units


@pytest.mark.parametrize("group", [",", "'", " ", "\u202f"])
def test_thousands_separators(group):
    content = lines(lambda i, a, b: f"{i}\t" + f"{a * 1e5:,.1f}".replace(",", group))
    result = load(content, lambda values: values * 0 + 1234567.5, noise=100)
    np.testing.assert_allclose(result.values, [A * 1e5])
    assert result.output.decode().startswith(f"0\t1{group}234{group}567.5\n")


def test_whole_numbers_around_a_thousand_have_no_decimal_comma():
    counts = np.round(1000 + 10 * B)
    np.testing.assert_array_equal(load("".join(f'{i},"{v:,.0f}"\n' for i, v in enumerate(counts))).values, [counts])


def test_a_whole_number_that_gains_a_decimal_comma_gains_quotes():
    result = load('a,"1,5"\nb,2\nc,"2,25"\n', lambda values: values + 0.5, noise=10)
    assert result.output == b'a,"2,0"\nb,"2,5"\nc,"2,75"\n'


@pytest.mark.parametrize("preamble", ["120\n", "0.001\n5000\n"])
def test_a_count_above_a_lone_column_is_no_sample(preamble):
    np.testing.assert_array_equal(load(preamble + lines(lambda i, a, b: f"{b:.3f}")).values, [B])


def test_columns_of_different_lengths():
    result = load("a,b\n" + lines(lambda i, a, b: f"{a},{b}" if i < 40 else f"{a}"))
    np.testing.assert_array_equal(result.values, [A, np.where(np.arange(N) < 40, B, np.nan)])


def test_a_lone_column_with_decimal_commas():
    np.testing.assert_array_equal(load(lines(lambda i, a, b: comma(f"{a}"))).values, [A])


def test_two_columns_of_whole_numbers():
    assert len(load(lines(lambda i, a, b: f"{a * 20:.0f},{b * 20 + 500:.0f}")).values) == 2


def test_a_blank_in_fixed_width_columns_shifts_nothing():
    result = load(lines(lambda i, a, b: f"{i:5}" + (" " * 9 if i % 50 == 7 else f"{a:9.3f}") + f"{b:9.3f}"))
    np.testing.assert_array_equal(result.values, [np.where(np.arange(N) % 50 == 7, np.nan, A), B])


def test_a_short_line_among_spaces_is_left_alone():
    result = load(lines(lambda i, a, b: f"{a} {b}" if i != 50 else "77.7"), lambda values: values + 1)
    np.testing.assert_array_equal(result.values, np.delete([A, B], 50, axis=1))
    assert b"\n77.7\n" in result.output
    assert "do not match" in result.recording.warnings[0]


@pytest.mark.parametrize("marker", ["", "NaN", "NA", "-inf", "#N/A", '"NAN"', "---", "null", "1.#QNAN", "1e999"])
@pytest.mark.parametrize("row", [0, 50, N - 1])
def test_missing_cells_stay_as_typed(marker, row):
    result = load("a,b\n" + lines(lambda i, a, b: f"{marker if i == row else a},{b}"), lambda values: values * 0 + 1)
    np.testing.assert_array_equal(result.values, [np.where(np.arange(N) == row, np.nan, A), B])
    assert result.output.splitlines()[row + 1].startswith(f"{marker},1.0".encode())
    assert (result.recording.describe()["missing"], result.recording.warnings) == (1, [])


@pytest.mark.parametrize(("cell", "marker"), [("-9999.0", "-9999"), ("fault", "FAULT")])
def test_other_markers_are_pointed_out_and_can_be_named(cell, marker):
    content = lines(lambda i, a, b: f"{i},{cell if i == 50 else a}")
    unaided = load(content).recording
    assert "--missing" in "".join(unaided.warnings + unaided.notes)
    result = load(content, missing=(marker,))
    assert (np.flatnonzero(np.isnan(result.values[0])).tolist(), result.recording.warnings) == ([50], [])


@pytest.mark.parametrize("rows", [[50], [50, 51, 52], range(5, N, 6)])
def test_a_word_in_the_first_column_is_a_missing_sample(rows):
    result = load("a,b\n" + lines(lambda i, a, b: f"{'fault' if i in rows else a},{b}"))
    np.testing.assert_array_equal(result.values, [np.where(np.isin(np.arange(N), rows), np.nan, A), B])


def test_rows_whose_time_cannot_be_read_are_counted():
    result = load(lines(lambda i, a, b: f"{i if i < 110 else '1..2'},{a}"))
    assert "left as they are (10)" in result.recording.warnings[0]


def test_a_spoiled_first_row_is_no_header():
    result = load("t,a,b\n" + lines(lambda i, a, b: f"{i},{a if i else 'about 20'},{b}"))
    np.testing.assert_array_equal(result.values, [[np.nan, *A[1:]], B])
    assert (result.names, "on line 2" in result.recording.warnings[0]) == (["a", "b"], True)


def test_padding_gives_way_but_the_last_space_stays():
    result = load("a,   1.5, 2.5\nb, -11.5, 3.5\n", lambda values: values + 0.125, noise=0.1)
    assert result.output == b"a, 1.625, 2.625\nb, -11.375, 3.625\n"


def test_a_cut_last_cell_is_not_a_sample():
    content = lines(lambda i, a, b: f"{i},{a * 1e-9:.4e}") + "120,2.03"
    result = load(content, lambda values: values * 0)
    assert np.nanmax(result.values) < 1e-7
    assert result.output.endswith(b"\n120,2.03")


def test_a_repeated_header_starts_a_segment():
    header = "Channels,2\nRange,10.0\na,b\n"
    result = load(header + BARE + "\n" + header + BARE)
    np.testing.assert_array_equal(result.values, np.tile([A, B], 2))
    assert result.recording.breaks == [N]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_size_of_blocks_changes_nothing(monkeypatch, encoding):
    rows = lines(lambda i, a, b: f"{i + 50 * (i > 700)},{a},{b if i > 500 else ''}" + "\nt,a,b" * (i == 300), 1000)
    content = ("t,a,b\n" + rows).replace("\n", "\r\n").encode(encoding)
    whole = load(content, np.negative)
    monkeypatch.setattr(text, "BLOCK_BYTES", 257)
    pieces = load(content, np.negative)
    assert (pieces.output, pieces.names, pieces.recording.breaks) == (whole.output, ["a", "b"], [701])


@pytest.mark.parametrize(
    ("content", "option", "settled", "expected"),
    [
        ("21,5\n20,7\n22,1\n", "--decimal ,", {"decimal": ","}, [[21.5, 20.7, 22.1]]),
        ("21,5\n20,7\n22,1\n", "--separator ,", {"separator": ","}, [[21, 20, 22], [5, 7, 1]]),
        ('a,"1,234"\na,"1,111"\n', "--decimal .", {"decimal": "."}, [[1234, 1111]]),
        ("a;987\na;1.012\na;990\n", "--decimal ,", {"decimal": ","}, [[987, 1012, 990]]),
        ("\n".join(",".join(map(str, row)) for row in (A, B)), "--series-in-rows", {"series_in_rows": True}, [A, B]),
        ("1:2.5\n2:4.5\n3:1.5\n", "--separator", {"separator": ":"}, [[2.5, 4.5, 1.5]]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, option, settled, expected):
    with pytest.raises(GmcError, match=option):
        load(content)
    np.testing.assert_array_equal(load(content, **settled).values, expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("t,v\n", {}, "a header with no rows yet"),
        ("Notes on run 3\nWe set the gain to 20 and waited.\nThen 5 more followed\nThe end\n", {}, "no column of"),
        ("t,v\n" + lines(lambda i, a, b: f"{i},{a}{b:+}j"), {}, "no column holds a signal"),
        (bytes(range(256)) * 4, {}, "neither text"),
        (PLAIN, {"columns": ("volts",)}, "no column 'volts'"),
        ("t,a,a\n" + PLAIN, {"columns": ("a",)}, "columns 2, 3"),
        (PLAIN, {"skip_lines": 500}, "--skip-lines"),
        ("[\n" + lines(lambda i, a, b: f' {{\n  "a": {a},\n  "b": {b}\n }},'), {}, "one object a line"),
        (comma(lines(lambda i, a, b: f"{i / 100:.2f},{a:.2f}")), {}, "both separators and decimal marks"),
        ("t,a\n" + comma(lines(lambda i, a, b: f"{i / 100:.2f},{a:.2f}")), {}, "both separators and decimal marks"),
        (("1.5," * 5000 + "\n") * 20, {}, "limit of 4096"),
        ("1" * (17 << 20), {}, "limit of 16 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals(content, options, message):
    with pytest.raises(GmcError, match=message):
        load(content, **options)


@pytest.mark.parametrize("options", [{"separator": "ab"}, {"decimal": ";"}, {"encoding": "nope"}, {"encoding": "hex"}])
def test_impossible_options_are_usage_errors(options):
    with pytest.raises(SettingError, match=f"--{next(iter(options))}"):
        load(PLAIN, **options)


def test_skipped_lines_are_kept():
    result = load(BARE, np.negative, skip_lines=2)
    np.testing.assert_array_equal(result.values, [A[2:], B[2:]])
    assert result.output.splitlines()[:2] == BARE.encode().splitlines()[:2]


@pytest.mark.parametrize("name", ["Flow (l/s)", "flow", "3", "column 3"])
def test_columns_are_chosen_by_name_or_number(name):
    result = load("t,a,Flow (l/s)\n" + PLAIN, columns=(name,))
    np.testing.assert_array_equal(result.values, [B])
    assert (result.roles, result.recording.rate) == (["time", "not chosen", "signal"], 100)


def test_series_in_rows():
    def table(a, b):
        rows = {"time (ms)": np.arange(N) * 10, "a": a, "b": b}
        return "Run 4\n" + "".join(f"{name};" + ";".join(f"{v:.3f}" for v in row) + "\n" for name, row in rows.items())

    result = load(table(A, B), lambda values: values + 1, series_in_rows=True)
    assert (result.names, result.recording.rate) == (["a", "b"], 100)
    assert result.output.decode() == table(A + 1, B + 1)


def test_a_single_long_row_is_a_series():
    values = np.tile(A, 600)
    result = load(",".join(map(str, values)), np.negative)
    np.testing.assert_array_equal(result.values, [values])
    np.testing.assert_array_equal(np.array(result.output.split(b","), float), -values)
