"""What a column's name says that it holds."""

import re
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """The words that give a role. Of several in one name, the first role here holds."""

    CLOCK = "clk clock sclk dco strobe stb valid tvalid vld dv eoc done ready rdy drdy"
    STIMULUS = (
        "dac ideal expected expect exp golden model theoretical theory predicted fit fitted "
        "stimulus stim applied source src set setpoint target ref reference vref sent true "
        "forced nominal sweep"
    )
    ASIDE = (
        "trigger trig flag flags status state ovr otr overflow overrange error err residual "
        "residue inl dnl temp temperature vdd vcc supply en enable rst rstn reset cs crc checksum "
        "addr address gain const avg average mean filtered min max std"
    )
    AXIS = (
        "time times timestamp t zeit temps second seconds millis micros milliseconds microseconds "
        "nanoseconds tick ticks index idx sequence seq"
    )
    CODE = "code codes dout counts dn"
    INPUT = "vin vinp vinn input in"
    OUTPUT = (
        "adc out output vout reading readings read readback measured meas result raw data actual "
        "captured observed digital word lsb count conversion"
    )
    UNKNOWN = ""


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """Of a hierarchical name, the words of its last part."""
    last = re.split(r"[|/](?=[A-Za-z_]\w{2})", name)[-1]
    return tuple(word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", last))


def role_of(name: str) -> Role:
    said = set(words(name))
    # On an FPGA, adc_in is the converter's output; input_code is a DAC's.
    if said & {"in", "input"} and said & {"code", "codes"} and "adc" not in said:
        return Role.STIMULUS
    if {"adc", "in"} <= said or {"data", "in"} <= said:
        said.remove("in")
    return next((role for role in Role if said & set(role.value.split())), Role.UNKNOWN)


def is_channel(name: str) -> bool:
    return bool({"ch", "chan", "channel", "kanal"} & set(words(name)))
