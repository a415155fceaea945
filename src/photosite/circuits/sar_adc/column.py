"""A column's logic: the SAR register, the stored corrections and the adder that finds them.

Every control comes from the shared controller; docs/sar_adc.md tells what each one does.
"""

from photosite.circuits.logic import Logic
from photosite.circuits.netlist import Gate
from photosite.circuits.sar_adc.parameters import FINE_BITS, WINDOW_BITS, SarAdcParameters


def stored_bit(word: int, bit: int) -> str:
    """The net of one stored bit. Words count from 1, as the boundaries do."""
    return f"word{word}_{bit}"


def register_bits(p: SarAdcParameters) -> range:
    """Without calibration nothing moves the calibration capacitors."""
    return p.dac_bits if p.calibrates else p.dac_bits[FINE_BITS:]


def column_logic(p: SarAdcParameters) -> list[Gate]:
    """The gates from the DAC's end of the column down, a bit at a time to keep wires short."""
    logic = Logic("column")
    _datapath(logic, p)
    logic.gate("buf_1", "read", out="reading_out")
    return logic.gates


def _datapath(logic: Logic, p: SarAdcParameters) -> None:
    logic.gate("buf_2", "outp", out="decision")
    off = {bit: _register_bit(logic, bit) for bit in reversed(p.top_bits)}
    if not p.calibrates:
        for bit in reversed(register_bits(p)):
            logic.gate("inv_1", off.get(bit) or _register_bit(logic, bit), out=f"d{bit}")
        return

    for bit, net in off.items():
        _drive(logic, bit, net, None)
    _lock(logic)
    piece = [logic.inv(off[bit]) for bit in p.top_bits]
    selects = {
        word: logic.all_of(
            *(net if word >> at & 1 else logic.inv(net) for at, net in enumerate(piece))
        )
        for word in range(1, p.words + 1)
        if p.calibration == "per_boundary"
    }
    logic.gate("buf_2", "shift", out="accumulate")
    product = _multiple_of_the_excess(logic, p, piece) if p.calibration == "arc" else None
    reading = ""
    for bit in reversed(p.dac_bits[: -len(off)]):
        correction = None
        if bit < p.correction_bits:
            correction = product[bit] if product else _table_bit(logic, p, bit, selects)
        _drive(logic, bit, _register_bit(logic, bit), correction)
        if bit < WINDOW_BITS:
            # The trial lines, idle during an addition, pick one kept bit for the adder.
            picked = f"kept{bit}", f"trial{bit}"
            reading = logic.inv(
                logic.gate("a21oi_1", *picked, reading) if reading else logic.nand(*picked)
            )
    for bit in reversed(range(p.fraction_bits)):
        _accumulator_bit(logic, bit)
    _serial_adder(logic, p, reading)


def _register_bit(logic: Logic, bit: int) -> str:
    """A bit is kept if the comparator fires in its trial. Returns "neither kept nor tried"."""
    kept = logic.latch(f"kept{bit}", set_by=(f"trial{bit}", "decision"), clear="clear")
    if bit >= FINE_BITS:
        logic.gate("einvp_1", logic.inv(kept), "reading_out", out=f"b{bit - FINE_BITS}")
    return logic.nor(kept, f"trial{bit}")


def _drive(logic: Logic, bit: int, off: str, correction: str | None) -> None:
    if correction is None:
        logic.gate("nor2_1", off, "blank", out=f"d{bit}")
    else:
        logic.gate("o21ai_1", off, "blank", logic.nand(correction, "blank"), out=f"d{bit}")


def _lock(logic: Logic) -> None:
    """The column samples the ramp until its comparator first fires, and is busy until then."""
    waiting = logic.gate("nor2_1", "decision", "locked")
    logic.gate("nor2_1", waiting, "unlock", out="locked")
    logic.gate("and2_1", waiting, "sample_ramp", out="track")
    logic.gate("inv_1", logic.nor(waiting, "busy_next"), out="busy")


def _accumulator_bit(logic: Logic, bit: int) -> str:
    return logic.flop("accumulate", f"total{bit + 1}", f"total{bit}")


def _written(logic: Logic, p: SarAdcParameters, bit: int) -> str:
    """The accumulator's bit that goes to bit `bit` of a word."""
    return _accumulator_bit(logic, bit + p.fraction_bits)


def _table_bit(logic: Logic, p: SarAdcParameters, bit: int, selects: dict[int, str]) -> str:
    """One bit of every word, and the one of them that the piece selects."""
    data = logic.all_of(_written(logic, p, bit), "write")
    pairs = (
        (select, logic.latch(stored_bit(word, bit), set_by=(select, data), clear="erase"))
        for word, select in selects.items()
    )
    return logic.any_pair(pairs)


def _multiple_of_the_excess(logic: Logic, p: SarAdcParameters, piece: list[str]) -> list[str]:
    """The one stored word times the piece's number, by shifting and adding."""
    columns: list[list[str]] = [[] for _ in range(p.correction_bits)]
    for bit in range(p.word_bits):
        source = _written(logic, p, bit), "write"
        stored = logic.latch(stored_bit(1, bit), set_by=source, clear="erase")
        for place, factor in enumerate(piece[: len(columns) - bit]):
            columns[bit + place].append(logic.all_of(stored, factor))
    for place, addends in enumerate(columns):
        while len(addends) > 1:
            if place + 1 == len(columns):
                addends[:2] = [logic.xor(*addends[:2])]
                continue
            total, carry = logic.add(*addends[:3])
            addends[:3] = [total]
            columns[place + 1].append(carry)
    return [addends[0] for addends in columns]


def _serial_adder(logic: Logic, p: SarAdcParameters, reading: str) -> None:
    """Adds a reading to the accumulator, or subtracts it, least bit first."""
    so_far = logic.inv(logic.gate("a21oi_1", "total0", "keep", "half"))
    carry_in = logic.choose("trial0", low="carry", high="subtract")
    total, carry = logic.add(logic.xor(reading, "subtract"), so_far, carry_in)
    logic.gate("buf_1", total, out=f"total{p.word_bits + p.fraction_bits}")
    logic.flop("accumulate", carry, "carry")
