"""Captures as instruments and scripts write them, against the converter that made them."""

import io
import json
import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy

import photosite
from photosite.captured import text
from photosite.captured.record import Options, read_record
from photosite.measure.rows import SINE

COUNT = 1024
INPUT = np.sin(2 * np.pi * 67 * np.arange(COUNT) / COUNT + 0.3)
CODES = np.round(511.5 + 508 * INPUT).astype(int)
ENOB = 10 + np.log2(508 / 512)
IDEAL = np.repeat(np.arange(256), 8)
FAULTY = np.where(IDEAL == 128, 127, IDEAL)


def rows(pattern, head="", foot="", codes=CODES):
    """`c` is the code, `s` it signed, `w` that in a 16-bit word, `v` its volts, `x` the input."""
    lines = [
        pattern.format(
            c=c, s=c - 512, w=(c - 512) & 0xFFFF, k=c ^ 512, v=c / 1024, mv=c / 1.024, n=n,
            m=n + 1, t=n * 4e-6, us=4 * n, ms=n // 3, first=int(n == 0), x=INPUT[n % COUNT],
            bits=",".join(f"{c:010b}"), stib=",".join(f"{c:010b}"[::-1]), hi=c >> 8, lo=c & 255,
            odd=n % 2, other=CODES[-n % COUNT],
        )
        for n, c in enumerate(codes.tolist())
    ]  # fmt: skip
    return "\n".join([head] * bool(head) + lines + [foot] * bool(foot)) + "\n"


def names(pattern, order=range(10), delimiter=","):
    return delimiter.join(pattern.format(bit) for bit in order)


def commas(content):
    return content.replace(".", ",")


def wrapped(words, width, delimiter=" "):
    return "\n".join(delimiter.join(words[i : i + width]) for i in range(0, len(words), width))


def npz(**arrays):
    saved = io.BytesIO()
    np.savez_compressed(saved, **arrays)
    return saved.getvalue()


def held(ratio, head, pattern):
    """A logic analyser that samples `ratio` times in each conversion; the clock falls halfway."""
    phases = np.arange(int(COUNT * ratio)) / ratio
    lines = rows(pattern, codes=CODES[phases.astype(int)]).splitlines()
    clock = (phases % 1 < 0.5).astype(int)
    return (
        head + "\n" + "\n".join(a.replace("CLK", str(b)) for a, b in zip(lines, clock, strict=True))
    )


def transitions(codes):
    """Saleae lists a row only when a channel changes."""
    changed = np.flatnonzero(np.diff(codes, prepend=-1))
    lines = [f"{n * 4e-6:.9f}," + ",".join(f"{codes[n]:010b}"[::-1]) for n in changed]
    return "\n".join([f"Time [s],{names('Channel {}')}", *lines])


def wrdata(*, header, clock):
    """ngspice's own time steps, with 1.8 V bits that take a tenth of a period to move."""
    within = np.array([0, 0.02, 0.04, 0.07, 0.1, 0.2, 0.45, 0.5, 0.55, 0.8])
    time = (np.arange(COUNT)[:, None] + within).ravel()
    edges = (np.arange(COUNT)[:, None] + [0.1, 1]).ravel()
    waves = [np.interp(time, edges, np.repeat(CODES >> bit & 1, 2)) for bit in range(10)]
    waves += [np.interp(time % 1, [0, 0.04, 0.45, 0.55], [0, 1, 1, 0])] * clock
    noise = np.random.default_rng(0).normal(0, 0.004, (len(waves), time.size))
    table = [part for wave in 1.8 * np.array(waves) + noise for part in (time * 4e-6, wave)]
    head = names("time v(d{})", delimiter=" ") + " time v(clk)" * clock
    saved = io.StringIO()
    np.savetxt(saved, np.transpose(table), "% .8e", header=head * header, comments=" ")
    return saved.getvalue()


ILA = "Sample in Buffer,Sample in Window,TRIGGER,{}\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{}"
LVM = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n\t\n"
SEGMENT = (
    "Channels\t1\t\nSamples\t512\t\nX0\t0,0000000E+0\t\nDelta_X\t4,000000E-6\t\n"
    "***End_of_Header***\t\t\nX_Value\tVoltage\tComment"
)
TEK = "Model,MSO44\nWaveform Type,ANALOG\nSample Interval,4e-06\nRecord Length,1024\n\nTIME,CH1"
TDS = "Record Length,1.024e+03,,0,{}\nSample Interval,4e-06,,4e-06,{}\nSource,CH1,,8e-06,{}\n"
LECROY = (
    "LECROYHDO6104,1,Waveform\nSegments,1,SegmentSize,1024\nSegment,TrigTime,TimeSinceSegment1\n"
    "#1,05-Jan-2026 12:00:00,0\nTime,Ampl"
)
SIGLENT = "Record Length,Analog:1024\nSample Interval,CH1:4e-06\nSource,CH1\nSecond,Value"
SIGROK = f"; CSV generated\n; Channels (10/16): {names('D{}')}\n; Samplerate: 250 kHz\n"
DIGILENT = "#Digilent WaveForms\n#Sample rate: 250000Hz\n#Samples: 1024\n\n"
SIGNALTAP = "Groups:\nadc[9..0] = adc[9], adc[8]\n\nData:\ntime unit: ns, clk, top|adc[9..0], "
SALEAE = "name,type,start_time_s,duration,data"
COE = "memory_initialization_radix=16;\nmemory_initialization_vector="
HEX = [f"{code:03X}" for code in CODES]
DOWN = range(9, -1, -1)

TIMED = {
    "Tektronix": rows("{t:.6e},{v:.6f}", TEK),
    "Tektronix, settings aside": TDS.format(*CODES[:3] / 1024)
    + rows(",,,{t:.6e},{v},").split("\n", 3)[3],
    "Keysight": rows("{t:+.6E},{v:+.6E}", "x-axis,1\nsecond,Volt"),
    "Rigol": rows("{n},{v:.5e},", "X,CH1,Start,Increment,\nSequence,Volt,-2e-03,4.000000e-06"),
    "Siglent": rows("{t:.6e},{v:.6f}", SIGLENT),
    "LabVIEW": commas(rows("\t{v:.6f}", LVM + SEGMENT)),
    "LabVIEW segments": commas(
        LVM + "\n".join(rows("\t{v:.6f}", SEGMENT, codes=half) for half in np.split(CODES, 2))
    ),
    "evaluation board": rows("{n},{s}", "Device,X1\nSample Rate (MSPS),0.25\nBits,10\nIndex,Data"),
    "Digilent bus": rows("{t:.6f},h{c:03X}", DIGILENT + "Time (s),Bus"),
    "Digilent bits": rows("{t:.6f},{bits}", DIGILENT + f"Time (s),{names('DIO {}', DOWN)}"),
    "sigrok": rows("{stib}", SIGROK + names("logic")),
    "bits from the lowest": rows("{t:.6f},{stib}", f"Time [s],{names('D{}')}"),
    "idle channels": rows("{t:.6f},{stib},0,1", f"Time [s],{names('Channel {}', range(12))}"),
    "Saleae changes": transitions(CODES),
    "Saleae parallel": rows('"Parallel","data",{t:.6f},2e-08,0x{c:016X}', SALEAE),
    "micros": rows("{us}\t{c}", "micros\tvalue"),
    "units": rows("t={us}us code={c}"),
    "npz": npz(codes=CODES, time_s=np.arange(COUNT) * 4e-6, bits=10),
    "JSON": json.dumps({"board": "A", "fs_hz": 250000, "samples": CODES.tolist()}),
}  # fmt: skip
UNTIMED = {
    "LeCroy": rows("{t:.6e},{v:.6f}", LECROY),
    "R": rows('"{m}",{c}', '"","x"'),
    "R table": rows('"{m}" {x} {c}', '"vin" "code"'),
    "ILA hex": rows("{n},{n},{first},{c:03x}", ILA.format("adc_data[9:0]", "HEX")),
    "ILA signed": rows("{n},{n},{first},1,{s}", ILA.format("u/valid,u/q[9:0]", "HEX,SIGNED")),
    "ILA octal": rows("{n},{n},{first},{c:04o}", ILA.format("probe0[9:0]", "OCTAL")),
    "ILA binary": rows("{n},{n},{first},{k:010b}", ILA.format("probe0[9:0]", "BINARY")),
    "ILA strobe": held(4, ILA.format("adc_in[9:0],eoc", "HEX,HEX"), "{n},{n},{first},{c:03x},CLK"),
    "SignalTap": held(2, SIGNALTAP + "\n-1, 0, XXXh, ", "{n}, CLK, {c:03X}h, "),
    "SignalTap bits": held(2, SIGNALTAP + names("top|adc[{}]", DOWN), "{n}, CLK, {c}, {bits}"),
    "writememh": rows("{c:03x}", "// 0x00000000"),
    "writememh with addresses": "".join(
        rows("{c:03x}", f"// 0x{16 * n:08x}", codes=part)
        for n, part in enumerate(np.split(CODES, 64))
    ) + "xxx\n" * 300,
    "writememb": rows("{c:010b}", "@0\nxxxxxxxxxx"),
    "hex under adc": rows("{c:03X}", "ADC"),
    "hex unpadded": rows("{c:X}"),
    "hex beside an index": rows("{n},{c:03x}", "n,value"),
    "hex dump": wrapped(HEX, 8),
    "hex dump with addresses": "\n".join(
        f"{8 * n:04x}: {line}" for n, line in enumerate(wrapped(HEX, 8).split("\n"))
    ),
    "hex in one row": " ".join(HEX),
    "hex with a sign": rows("{w:04X}"),
    "hex suffix": rows("{n};{c:03X}h"),
    "Verilog hex": rows("10'h{c:03x}"),
    "Verilog decimal": rows("10'd{c}"),
    "Verilog binary": rows("10'b{c:011_b}"),
    "Python binary": rows("{c:#b}"),
    "coe": rows("{c:03x},", COE)[:-2] + ";",
    "C array": "const uint16_t adc[] = {\n" + wrapped([f"0x{word}," for word in HEX], 8) + "\n};",
    "Arduino plotter": rows("adc:{c}"),
    "Arduino monitor": rows("12:00:01.{ms:03d} -> ADC: {c}", "12:00:00.000 -> Rate: 250, bits: 10"),
    "Arduino pair": rows("12:00:01.{ms:03d} -> {us},{c}"),
    "Arduino example": rows("sensor = {c}\t voltage = {v:.4f} V"),
    "label and volts": rows("Raw: {c}\tVoltage: {mv:.1f}mV"),
    "fields on their own lines": rows("vin: {x:.4f}\ncode: {c}") + "vin: 0.1",
    "rare fields": rows("code={c}").replace("code=662\n", "code=662\ntemp=25.1\n"),
    "numbered samples": rows("Sample {n}: {c}"),
    "subscripts": rows("adc[{n}] = 0x{c:03X}"),
    "labelled hex": rows("t={n} dout={c:03x}"),
    "ESP-IDF": rows("\x1b[0;32mI ({us}) EXAMPLE: ADC1 Channel[6] Raw Data: {c}\x1b[0m"),
    "Python logging": rows("2026-01-05 12:00:01,{ms:03d} INFO code={c}"),
    "transcript": rows("# time = {us} ns, dout = {c:010b}", "run -all\n# Loading work.tb"),
    "pyserial": rows("b'{c}\\r\\n'"),
    "JSON lines": rows('{{"n": {n}, "adc": {c}}}'),
    "JSON records": json.dumps([{"n": n, "code": code} for n, code in enumerate(CODES.tolist())]),
    "tuples": rows("({t:.6f}, {c})"),
    "NumPy scalars": str(list(CODES)),
    "NumPy print": np.array2string(CODES, threshold=COUNT),
    "MATLAB row": f"codes = [{' '.join(map(str, CODES))}];",
    "named row": "code," + ",".join(map(str, CODES)),
    "pandas without names": rows("{c}", "0"),
    "pandas bits": rows("{bits}", names("{}")),
    "pandas print": rows("{n:<5} {x:8.4f} {c:5}", "        vin  code", "\n[1024 rows x 2 columns]"),
    "a count first": rows("{c}", "1024"),
    "a title with a number": rows("{c}", "1024 samples of run 3", "1024 samples read"),
    "a cut first line": rows("{c}", "7"),
    "NumPy repr": np.array2string(CODES, threshold=COUNT, separator=", ").join(["array(", ")"]),
    "nested lists": str(CODES.reshape(-1, 1).tolist()),
    "pandas JSON": json.dumps({"code": dict(enumerate(CODES.tolist()))}),
    "pandas index without names": rows("{n},{c}", "0,1"),
    "booleans": "\n".join(",".join(str(bit == "1") for bit in f"{code:010b}") for code in CODES),
    "memory with addresses": rows("@{n:04x} {c:03x}"),
    "serial plotter": rows("${c};"),
    "multimeter": rows("{m},{v:+.8E} VDC", "Reading #,Reading"),
    "Cadence": rows("{us:.1f}u,{mv:.4f}m", "/out X,/out Y"),
    "ngspice print": rows("{n}\t{t:.6e}\t{v:.6e}\t", "Index   time     v(out)\n" + "-" * 40),
    "ngspice bits": wrdata(header=True, clock=True),
    "ngspice bits without names": wrdata(header=False, clock=False),
    "Markdown": rows("| {n} | {c} |", "| n | code |\n|---|---:|"),
    "names with spaces": rows("{t:.6f} {x:.5f} {c}", "Time (us) Vin (V) Code"),
    "input beside": rows("{x:.5f},{c}", "vin,code"),
    "ideal beside": rows("{other},{c}", "ideal code,measured"),
    "expected beside": rows("{c},{other}", "adc_out,expected_code"),
    "error beside": rows("{c},{odd},{other}", "reading,ovr,error (LSB)"),
    "volts beside": rows("{v:.5f},{c},{c:#x}", "adc_volts,adc_raw,hex"),
    "bytes": rows("{hi},{lo}", "MSB,LSB"),
    "bits without names": rows("{bits}"),
    "bit 1 is the highest": rows("{bits}", names("B{}", range(1, 11))),
    "bits from MSB to LSB": rows("{bits}", f"MSB,{names('b{}', range(8, 0, -1))},LSB"),
    "bits in the order of the alphabet": "\n".join(
        [names("d<{}>", order := [0, 9, 1, 8, 2, 7, 3, 6, 4, 5])]
        + [",".join(str(code >> bit & 1) for bit in order) for code in CODES]
    ),
    "signed bits": rows("{bits}", names("D{}", DOWN), codes=CODES ^ 512),
    "bits and a clock": held(8, f"{names('D{}')},CLK", "{stib},CLK"),
    "bits held unevenly": held(4.37, names("D{}"), "{stib}"),
    "codes held": held(3, "code", "{c}"),
}  # fmt: skip


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "capture.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def analyze(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("photosite.reports.datasheet.write_datasheet", lambda *_: None)

    def run(content, test="sine", **options):
        return photosite.analyze(saved(content), tmp_path / "out", test=test, **options)

    return run


@pytest.mark.parametrize("name", [*TIMED, *UNTIMED])
def test_each_form_gives_the_converters_enob(analyze, name):
    results = analyze((TIMED | UNTIMED)[name], bits=10)
    assert results.metrics["enob"].value == pytest.approx(ENOB, abs=0.03)
    assert results.provenance["capture"]["samples"] == pytest.approx(COUNT, abs=1)
    if name in TIMED:
        assert results.tables[0].rows[0][1] == pytest.approx(250e3 * 67 / COUNT, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("ideal beside", "The samples are column 2 ('measured')"),
        ("Arduino plotter", "The samples are column 1 ('adc')"),
        ("writememh", "Column 1 is read as hexadecimal"),
        ("bit 1 is the highest", "most significant is 1 ('B1'), and the least 10 ('B10')"),
        ("ngspice bits", "where column 22 ('v(clk)') is high"),
        ("Rigol", "250000 rows a second"),
        ("pandas without names", "Left out at an end of the file: 0"),
    ],
)
def test_the_notes_say_what_was_read(analyze, name, note):
    assert note in " ".join(analyze((TIMED | UNTIMED)[name]).notes)


def pairs(header, first=IDEAL, second=FAULTY):
    return "\n".join([header, *(f"{a},{b}" for a, b in zip(first, second, strict=True))])


@pytest.mark.parametrize(
    "content",
    [
        pairs("DAC code,ADC reading"),
        pairs("ideal code,actual"),
        pairs("expected_code,result"),
        pairs("inputCode,outputCode"),
        pairs("dout,set code", FAULTY, IDEAL),
        "\n".join(f"dac={a} adc={b:02x}" for a, b in zip(IDEAL, FAULTY, strict=True)),
        rows("{stib}", names("D{}"), codes=FAULTY),
    ],
    ids=range(7),
)
def test_the_reading_is_measured_and_not_the_stimulus(analyze, content):
    found = analyze(content, "ramp", bits=8).metrics
    assert (found["dnl_min"].value, found["missing_codes"].value) == (-1, 1)


@pytest.mark.parametrize(
    "header", ["code,reading", "code,x", "a,b", "DAC code,x", "adc_a,adc_b", "code 1,code 2", ""]
)
def test_columns_that_the_names_do_not_tell_apart_need_a_choice(analyze, header):
    with pytest.raises(photosite.InputError, match=r"ambiguous.*--column"):
        analyze(pairs(header), "ramp", decimal="point")
    found = analyze(pairs(header), "ramp", decimal="point", column=2)
    assert found.metrics["missing_codes"].value == 1


SCRAMBLED = rows("{bits}", "a,b,c,d,e,f,g,h,i,j", codes=CODES >> 5 | (CODES & 31) << 5)
CROSSED = rows("{bits}", codes=CODES & ~24 | (CODES & 8) << 1 | (CODES & 16) >> 1)
SLOW = np.round(511.5 + 508 * np.sin(2 * np.pi * 3 * np.arange(COUNT) / COUNT)).astype(int)


@pytest.mark.parametrize(
    ("content", "refusal", "options"),
    [
        (SCRAMBLED, "no sine in either order.*--column", {"column": "f,g,h,i,j,a,b,c,d,e"}),
        (rows("{hi:02X} {lo:02X}"), "ambiguous.*bytes", {"column": "1..2"}),
        (CROSSED, "not have binary weights.*--column", {"column": "1,2,3,4,5,7,6,8,9,10"}),
        (rows("{other},{v}", "code,voltage"), "ambiguous", {"column": "voltage"}),
        (rows("{odd},{bits}"), "are 11 bits, and --bits is 10", {"column": "2..11"}),
        (rows("{bits},{stib}", names("a{}") + "," + names("b{}")), "ambiguous", {"column": "b"}),
        (held(4, "code,clk,clock", "{c},CLK,CLK"), "--clock NAME", {"clock": "clk:low"}),
        (rows("{odd},{c}", "channel,code"), "belong to 2 channels", {"column": "code"}),
        (rows("ch0: {c}\nch1: {other}"), "ambiguous.*'ch0'.*'ch1'", {"column": "ch0"}),
        (rows("{c:o}"), "do not fit --bits 10", {"radix": "octal"}),
        (commas(rows("U={v:.6f}")), "--decimal", {"decimal": "comma"}),
    ],
    ids=range(11),
)
def test_a_refusal_names_the_option_that_helps(analyze, content, refusal, options):
    with pytest.raises(photosite.InputError, match=refusal):
        analyze(content, bits=10)
    found = analyze(content, bits=10, **options)
    assert found.metrics["enob"].value == pytest.approx(ENOB, abs=0.03)


def test_a_ramp_that_lists_only_changes_needs_its_rate(analyze):
    with pytest.raises(photosite.InputError, match="--clock"):
        analyze(transitions(np.delete(FAULTY, range(400, 404))), "ramp")
    found = analyze(transitions(np.delete(FAULTY, range(400, 404))), "ramp", clock="250k").metrics
    assert (found["dnl_min"].value, found["dnl_max"].value) == pytest.approx((-1, 1), abs=0.01)


def test_a_slow_sine_is_not_taken_for_held_samples(saved):
    assert read_record(saved(rows("{c}", codes=SLOW // 8)), SINE, Options()).values.size == COUNT


def test_mismatch_of_a_binary_converter_is_measured_and_not_refused(analyze):
    codes = np.where(CODES >= 512, np.maximum(CODES - 12, 512), CODES)
    as_bits, as_codes = (analyze(rows(form, codes=codes)) for form in ("{bits}", "{c}"))
    assert as_bits.metrics["enob"] == as_codes.metrics["enob"] and as_bits.metrics["enob"].value < 8


@pytest.mark.parametrize("direction", [1, -1])
def test_a_sawtooth_of_few_bits_has_one_order(analyze, direction):
    codes = np.tile(np.repeat(np.arange(8), [40, 40, 60, 20, 40, 40, 40, 40]), 3)
    content = "\n".join(",".join(f"{code:03b}"[::direction]) for code in codes)
    assert analyze(content, "ramp").metrics["inl_max"].value == pytest.approx(0.5)


def test_a_thermometer_code_is_summed(saved):
    lines = [",".join(str(int(code > level)) for level in range(15)) for code in CODES // 64]
    record = read_record(saved("\n".join(lines)), SINE, Options(bits=4))
    assert record.values.tolist() == (CODES // 64).tolist()


def test_a_sawtooth_in_twos_complement_needs_its_sign(analyze):
    content = rows("{c:02x}", codes=np.tile(FAULTY, 3) ^ 128)
    with pytest.raises(photosite.InputError, match="--unsigned or --signed"):
        analyze(content, "ramp")
    assert analyze(content, "ramp", signed=True).metrics["missing_codes"].value == 1


def test_a_sine_that_is_negative_only_at_its_peak_is_signed(analyze):
    codes = np.round(4000 + 4001 * np.sin(0.0371 * np.arange(8192))).astype(int)
    found = analyze(rows("{c}", codes=codes & 0x3FFF), bits=14)
    assert found.metrics["enob"].value == pytest.approx(np.log2(8002), abs=0.03)


UNEVEN = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, COUNT))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rows("adc:{c}").replace("adc:662\n", "dc:662\n", 2), "line .* is 'dc:662'"),
        (rows("adc:{c}", "adc:1\nadc:"), "line 2 is 'adc:'"),
        (rows("adc:{c}", "adc:1\nadc:5x2"), "line 2, .* is '5x2'"),
        (rows("{c:03x}", "3ff\nxxx"), "line 2, .* is 'xxx'"),
        (rows("{c:010b}", "0000000001\n0000000021"), "line 2, .*not binary"),
        (rows("{c}", "1\n12m"), "line 2, .* is '12m'"),
        (rows("{c},0", "DAC code,ADC reading"), "ambiguous|every sample is 0"),
        (rows("{c},<{other}>", "stimulus,code"), r"column 2 \('code'\) holds no numbers"),
        ("".join(f"{t} {np.sin(t / 9)}\n" for t in UNEVEN), "uneven steps"),
        (rows("{n},{c},", "n,DAC code,ADC reading"), "by its name it is the stimulus"),
        ("$timescale 1ns $end\n#0\nb0101 !\n", "VCD"),
        (b"MATLAB 5.0 MAT-file", ".mat file"),
        (npz(codes=np.array([{}])), "never loaded"),
        (npz(codes=CODES)[:-30], "not a whole .npz"),
    ],
    ids=range(14),
)
def test_a_refusal_names_the_cause(analyze, content, message):
    with pytest.raises(photosite.InputError, match=message):
        analyze(content)


@pytest.mark.parametrize("shape", [(500_000_000,), (2, 250_000_000)])
def test_a_huge_array_is_refused_from_its_header(analyze, shape):
    header, archive = io.BytesIO(), io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": "<i2", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("codes.npy", header.getvalue())
    for content in (header, archive):
        with pytest.raises(photosite.InputError, match=r"500,000,000 values.*limit is 33,554,432"):
            analyze(content.getvalue())


def test_huge_text_is_refused_before_it_is_split(analyze):
    with pytest.raises(photosite.InputError, match="lines, and the limit is 16,777,216"):
        analyze(b"1\n" * (text.MAX_LINES + 1))
    with pytest.raises(photosite.InputError, match="values, and the limit is 33,554,432"):
        analyze(b"1 " * 34_000_000)


def test_what_a_short_record_cannot_give_has_a_reason_and_no_number(analyze):
    results = analyze(rows("{c}"), bits=10)
    assert "too few samples" in results.unmeasured["dnl_max"] and "dnl_max" not in results.metrics
