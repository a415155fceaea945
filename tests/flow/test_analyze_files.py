"""Captured files: every value is read as it was meant, or the file is refused."""

import io
import pickle
import zipfile

import numpy as np
import pytest

from photosite.captured.codes import NoCodesError, Record, to_codes
from photosite.captured.record import Options, read_record
from photosite.errors import InputError
from photosite.measure.rows import RAMP, SINE

COUNT = 1000
PHASE = 2 * np.pi * 0.0371 * np.arange(COUNT)
CODES = np.round(2047.5 + 2000 * np.sin(PHASE)).astype(int)
OTHER = np.round(2047.5 + 2000 * np.cos(PHASE)).astype(int)
VOLTS = np.round(CODES * 3.3 / 4096 - 1.65, 6)


def lines(pattern, values=CODES):
    return "".join(pattern.format(v=v, i=i, t=i * 4e-6) + "\n" for i, v in enumerate(values))


def rows_of(width, delimiter=",", values=CODES):
    parts = (values[start : start + width] for start in range(0, len(values), width))
    return "".join(delimiter.join(map(str, part)) + "\n" for part in parts)


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


def replaced(text, number, line):
    parts = text.splitlines()
    parts[number - 1] = line
    return "\n".join(parts)


def workbook():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return saved.getvalue()


@pytest.fixture
def read(tmp_path):
    def run(content, signal=SINE, **options):
        path = tmp_path / "données 1.csv"
        if isinstance(content, np.ndarray):
            path = path.with_suffix(".npy")
            np.save(path, content)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(path, signal, Options(**options))

    return run


CODE_FILES = {
    "bare": lines("{v}"),
    "header": "code\n" + lines("{v}"),
    "titles": "ADC run 3, 25 °C\nRate,250000\nPoints,1000\n\nindex,code\n" + lines("{i},{v}"),
    "title above one column": "Rate,250000\nADC code\n" + lines("{v}"),
    "index without header": lines("{i},{v}"),
    "index last": lines("{v};{i}"),
    "pandas": ",0\n" + lines("{i},{v}"),
    "counter that wraps": "".join(f"{i % 256},{v}\n" for i, v in enumerate(CODES)),
    "function of time": "t,y(t)\n" + lines("{t:.5f},{v}"),
    "tabs": "Time (s)\tADC out\n" + lines("{t:.6f}\t{v}"),
    "spaces": "# time code\n" + lines("  {t:.6e}   {v:5d}"),
    "quotes": '"n","code"\n' + lines('"{i}","{v}"'),
    "comma and space": lines("{i}, {v}"),
    "trailing delimiter": lines("{v},"),
    "clock": "Rate,1000\n" + lines("2026-01-05 12:00:00.{i:03d},{v}"),
    "serial monitor": lines("12:00:00.{i:03d} -> {v}"),
    "label and constant": lines("ADC0,3,{i},{v},OK"),
    "oscilloscope": "Record Length,1000,,0,2048\nSource,CH1,,4e-6,2510\n"
    + lines(",,,{t:.6e},{v},").split("\n", 2)[2],
    "utf-8 mark": ("code\r\n" + lines("{v}\r")).encode("utf-8-sig"),
    "utf-16": ("t (µs)\tcode\n" + lines("{i}\t{v}")).encode("utf-16"),
    "code page": ("Meßwerte\n" + lines("{v}")).encode("cp1252"),
    "footer": "n,code\n" + lines("{i},{v}") + "\nMean,2047.5\nEnd\n",
    "hex": lines("0x{v:03X}"),
    "binary": lines("{v:012b}"),
    "floats": lines("{v:.18e}"),
    "thousands": lines('"{v:,}"'),
    "bare thousands": lines("{v:,}"),
    "German thousands": german(lines("{i};{v:,}")),
    "eight a row": rows_of(8),
    "two a row": rows_of(2, ";"),
    "short last row": rows_of(16, " "),
    "hundred a row": rows_of(100),
    "addressed rows": "".join(f"{10 * i},{row}\n" for i, row in enumerate(rows_of(10).split())),
    "one row": rows_of(COUNT),
    "list": str(CODES.tolist()),
    "row of time": rows_of(COUNT, values=np.arange(COUNT)) + rows_of(COUNT),
    "npy": CODES.astype(">u2"),
    "npy with time": np.column_stack([np.arange(COUNT) * 1e-6, CODES]),
    "npy lying": np.array([np.arange(COUNT) * 1e-6, CODES]),
    "npy rows": CODES.reshape(-1, 8),
    "npy long rows": CODES.reshape(4, -1),
    "npy records": np.rec.fromarrays([np.arange(COUNT), CODES], names="time,code"),
}
VOLT_FILES = {
    "plain": lines("{v}", VOLTS),
    "decimal commas": "Zeit [s];U [V]\n" + german(lines("{t:.6f};{v}", VOLTS)),
    "one column of decimal commas": german(lines("{v}", VOLTS)),
    "quoted decimal commas": german(lines('"{t:.6f}"."{v}"', VOLTS)),
    "decimal commas and spaces": german(lines("{t:.6f} {v:.6E}", VOLTS)),
    "units": lines("{i} us,{v:.3f} mV", VOLTS * 1000),
    "units and spaces": lines("{v} V", VOLTS),
    "typeset minus": lines("{v}", VOLTS).replace("-", "−"),
}


@pytest.mark.parametrize("name", CODE_FILES)
def test_codes_are_read_whole(read, name):
    assert read(CODE_FILES[name]).values.tolist() == CODES.tolist()


@pytest.mark.parametrize("name", VOLT_FILES)
def test_volts_are_read_whole(read, name):
    assert read(VOLT_FILES[name]).values == pytest.approx(VOLTS, abs=1e-9)


def test_what_is_skipped_is_named(read):
    notes = " ".join(read(CODE_FILES["footer"]).notes)
    assert "line 1 ('n,code')" in notes and "line 1003 ('Mean,2047.5'), and 1 more" in notes


@pytest.mark.parametrize(
    ("header", "rate"),
    [("Time (s),x", 1), ("t [ms],x", 1e3), ("time_us,x", 1e6), ("t,x\nµs,V", 1e6), ("n,x", None)],
)
def test_a_time_column_with_a_unit_gives_the_sample_rate(read, header, rate):
    assert read(f"{header}\n{lines('{i},{v}')}").sample_rate == pytest.approx(rate)


@pytest.mark.parametrize("other", [OTHER, CODES, CODES + 40])
@pytest.mark.parametrize("header", ["", "Left (V);Right (V)\n"])
def test_two_channels_need_a_choice(read, header, other):
    text = header + "".join(f"{a};{b}\n" for a, b in zip(other, CODES, strict=True))
    with pytest.raises(InputError, match=r"ambiguous.*--column"):
        read(text)
    assert read(text, column="right" if header else "2").values.tolist() == CODES.tolist()
    assert read(text, column="all").values.size == 2 * COUNT
    with pytest.raises(InputError, match="Allowed: 1"):
        read(text, column="7")


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("width", [2, 8, 32])
def test_a_ramp_in_rows_is_told_from_channels(read, noise, width):
    jitter = np.random.default_rng(1).normal(0, noise, (2, 8192))
    first, second = np.floor(np.arange(8192) / 8 + jitter + [[0], [0.6]]).astype(int)
    assert read(first.reshape(-1, width), RAMP).values.tolist() == first.tolist()
    with pytest.raises(InputError, match="--column"):
        read(np.column_stack([first, second]), RAMP)


def test_one_number_or_two_needs_a_choice(read):
    codes = CODES + 1000
    text = rows_of(2, values=codes)
    with pytest.raises(InputError, match=r"ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal="point").values.tolist() == codes.tolist()
    assert read(text, decimal="comma").values[0] == float(f"{codes[0]}.{codes[1]}")


@pytest.mark.parametrize("number", [1, 2, 500, 1000])
@pytest.mark.parametrize("cell", ["NaN", "#N/A", "12O3", "9.9E37", "", "5;6"])
def test_a_damaged_reading_is_never_dropped(read, number, cell):
    with pytest.raises(InputError, match=f"line {number}\\b"):
        read(replaced(lines("{i};{v}"), number, f"{number - 1};{cell}"))


@pytest.mark.parametrize("number", [1, 500, 1000])
@pytest.mark.parametrize("cell", ["nan", "OVLD", "12O3"])
def test_nor_is_it_in_a_single_column(read, number, cell):
    with pytest.raises(InputError, match=f"line {number}\\b"):
        read(replaced(lines("{v}"), number, cell))


def test_a_number_above_the_header_needs_skip_rows(read):
    text = "1000\ncode\n" + lines("{v}")
    with pytest.raises(InputError, match="--skip-rows 2"):
        read(text)
    assert read(text, skip_rows=2).values.tolist() == CODES.tolist()


@pytest.mark.parametrize("cell", ["", "about 0"])
def test_a_first_row_with_a_damaged_index_is_no_title(read, cell):
    with pytest.raises(InputError, match=r"line 2 .*--skip-rows 2"):
        read(replaced("n,code\n" + lines("{i},{v}"), 2, f"{cell},2048"))


def test_a_gap_in_time_is_refused(read):
    with pytest.raises(InputError, match=r"missing or out of order: at line 501"):
        read(replaced(lines("{t:.6f},{v}"), 500, ""))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no samples"),
        ("a,b\nc,d\n", "no column of numbers"),
        (lines("{i},{v:03X}q"), "column 2 holds no numbers.*looks like time or an index"),
        (workbook(), "xlsx"),
        (bytes(range(1, 256)) + b"\0\1", "binary"),
        (pickle.dumps([1, 2, 3]), "binary"),
        (np.array([{}, 1], dtype=object), "never loaded"),
        (CODES * 1j, "complex"),
        (CODES.reshape(10, 10, 10), "two dimensions"),
        (np.where(CODES > 4000, np.nan, CODES), "row 7"),
    ],
    ids=range(10),
)
def test_other_content_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


STAIRS = np.delete(np.arange(1024), [300, 301, 700])


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (STAIRS * 64, ""),
        (np.round(STAIRS / 1024, 4), ""),
        (np.round(STAIRS * 3.3 / 1023, 3), ""),
        (np.round(STAIRS * 3300 / 1024), "U (mV)"),
        (((STAIRS + 0.5) * 1.8 / 1024).astype(np.float32), ""),
        (STAIRS / 1024 + 0.4, ""),
    ],
)
def test_volts_and_shifted_words_become_the_codes(values, name):
    codes = to_codes(Record(values.astype(float), name, None, []), None, None)
    assert (codes.values.tolist(), codes.bits) == (STAIRS.tolist(), 10)


def test_volts_rounded_to_about_an_lsb_need_the_lsb():
    record = Record(np.round(STAIRS * 1.8 / 1024, 3), "", None, [])
    with pytest.raises(NoCodesError, match="--lsb"):
        to_codes(record, 10, None)
    assert to_codes(record, 10, 1.8 / 1024).values.tolist() == STAIRS.tolist()
    with pytest.raises(ValueError, match="do not lie on steps"):
        to_codes(record, 10, 0.00193)
