"""The figures of a converter from its captured output."""

from hashlib import file_digest
from pathlib import Path
from typing import Literal

from photosite.captured.codes import MAX_BITS
from photosite.captured.findings import Coding, ramp_test, sine_test
from photosite.captured.radix import RADIXES
from photosite.captured.record import Options, read_record
from photosite.errors import InputError, unknown_name
from photosite.flow.output import output_folder, staged
from photosite.flow.record import base_provenance, store
from photosite.measure.rows import RAMP, SINE
from photosite.quantities import parse_quantity
from photosite.results import DesignRecord, Findings, Results


def analyze(
    file: str | Path,
    out: str | Path | None = None,
    *,
    test: Literal["sine", "ramp"],
    bits: int | None = None,
    column: str | int | None = None,
    decimal: Literal["point", "comma"] | None = None,
    skip_rows: int = 0,
    lsb: float | str | None = None,
    sample_rate: float | str | None = None,
    radix: Literal["binary", "octal", "decimal", "hex"] | None = None,
    signed: bool | None = None,
    clock: str | float | None = None,
    force: bool = False,
) -> Results:
    """Measure an ADC from a text, .npy or .npz file of its output, and write the report.

    A ramp gives DNL and INL. A sine gives SNDR, ENOB, SFDR, THD and SNR, and DNL and INL too if
    the record is long enough. `column` is a name, a number from 1, "all" for several readings
    a row, or a word's bits as "MSB..LSB". `lsb` is the step of one code in the file's unit, and
    `sample_rate` is in Hz. `signed` says whether words are two's complement. If a conversion fills
    several rows, `clock` is the name of a clock's column or the conversion rate in Hz. The notes
    of the results say how the file was read; an ambiguous file raises InputError.
    """
    path = Path(file)
    _check_options(test, bits, decimal, skip_rows)
    if radix is not None and radix not in RADIXES:
        raise InputError(f"--radix: {unknown_name('radix', str(radix), tuple(RADIXES))}")
    step, rate = _positive("--lsb", lsb, "V"), _positive("--sample-rate", sample_rate, "Hz")
    reading = Options(
        column=None if column is None else str(column),
        decimal=decimal,
        skip_rows=skip_rows,
        radix=RADIXES[radix] if radix else None,
        clock=clock if clock is None or isinstance(clock, str) else f"{clock} Hz",
        bits=bits,
    )
    coding = Coding(bits, step, signed)
    try:
        record = read_record(path, SINE if test == "sine" else RAMP, reading)
    except MemoryError:
        raise InputError(f"{path}: is too long for this machine's memory") from None
    try:
        if test == "sine":
            findings = sine_test(record, coding, rate or record.sample_rate)
        else:
            findings = ramp_test(record, coding)
    except ValueError as error:
        read = "".join(f". {note[:-1]}" for note in record.notes if not note.startswith("Skipped"))
        raise InputError(f"{path}: {error}{_other_test(str(error))}{read}") from error
    except MemoryError:
        raise InputError(f"{path}: is too long for this machine's memory") from None

    with path.open("rb") as stream:
        digest = file_digest(stream, "sha256").hexdigest()
    options = {"bits": bits, "column": column, "decimal": decimal, "lsb": step}
    options |= {"skip_rows": skip_rows or None, "sample_rate": rate}
    options |= {"radix": radix, "signed": signed, "clock": clock}
    capture = {"file": path.name, "sha256": digest, "test": test, "samples": record.values.size}
    capture |= {name: value for name, value in options.items() if value is not None}
    summary = f"A {test} test of {record.values.size:,} samples from {path.name}."
    results = Results(
        design=DesignRecord(kind="capture", parameters={}, name=path.stem, summary=summary),
        provenance=base_provenance() | {"capture": capture},
        **dict(findings | Findings(notes=record.notes)),
    )
    folder = output_folder(out, default_name(path, test))
    with staged(folder, force) as stage:
        store(results, stage, folder)
    return results


def default_name(file: Path, test: str) -> str:
    """The output folder's name. It differs from that of a design with the same stem."""
    return f"{file.stem}_{test}"


def _check_options(test: str, bits: int | None, decimal: str | None, skip_rows: int) -> None:
    if test not in ("sine", "ramp"):
        raise InputError(f"--test: {unknown_name('test', test, ('sine', 'ramp'))}")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"--decimal: {unknown_name('mark', str(decimal), ('point', 'comma'))}")
    if bits is not None and bits not in range(2, MAX_BITS + 1):
        raise InputError(f"--bits {bits}: allowed are whole numbers from 2 to {MAX_BITS}")
    if skip_rows < 0:
        raise InputError(f"--skip-rows {skip_rows}: must be 0 or more")


def _positive(option: str, value: float | str | None, unit: str) -> float | None:
    if value is None:
        return None
    try:
        number = parse_quantity(value, unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from error
    if number <= 0:
        raise InputError(f"{option} {value}: must be more than 0")
    return number


def _other_test(refusal: str) -> str:
    for test, other in (("sine", "ramp"), ("ramp", "sine")):
        if refusal.startswith(f"no {test}"):
            return f". Check --column, or for a {other} use --test {other}"
    return ""
