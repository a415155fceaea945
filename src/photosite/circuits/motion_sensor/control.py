"""The memory's row driver, and a column's flag and shift registers."""

from collections.abc import Sequence
from dataclasses import replace

from photosite.circuits.motion_sensor.analog import CAUSES, SELECT_WIDTH
from photosite.circuits.netlist import LOGIC_SUPPLY
from photosite.circuits.sensor import periphery
from photosite.circuits.sensor.cmos import Cmos, phases
from photosite.circuits.sensor.plan import Tile, off, on

WEAK_LENGTH = 2.5
"""Of the PMOS that keeps a flag clear, which a comparator at 1.2 V overcomes."""


def memory_driver(address: Sequence[str]) -> Tile:
    """`fetch` is the memory's own line for the pin `select`."""
    driver = periphery.row_driver(address, ("recall", "update", "select", "store"))
    return replace(driver.renamed({"select": "fetch"}), name="memory_driver")


def flag() -> Tile:
    """A latch that `zero` clears, and that `force` or any comparator during `decide` sets."""
    logic = Cmos()
    logic.nor("still", on("zero"), out="flagged")
    logic.pmos("still", "flagged", "vddh", length=WEAK_LENGTH)
    logic.nmos("still", "flagged", "vss")
    logic.nmos("still", on("force"), "vss")
    logic.nmos("still", on("decide"), "setting", SELECT_WIDTH)
    for cause in CAUSES:
        logic.nmos("setting", cause, "vss", SELECT_WIDTH)
    resting = logic.nand("flagged", on("reset"))
    logic.inv(resting, out="column_reset", width=periphery.ROW_DRIVER_WIDTH)
    return Tile(
        name="flag",
        devices=tuple(logic.devices),
        across=tuple(map(on, ("zero", "force", "decide", "reset"))),
        top=("column_reset", "level", *CAUSES),
        bottom=("level", "flagged", "still"),
    )


def registers() -> Tile:
    """A stage of each. The skipping one's token goes straight past a column without a flag."""
    logic = Cmos()
    logic.shift_stage("scanned", "scanned_next", "scan_clock")
    # NMOS alone make the 1.8 V output, which spares a well at that supply.
    for one, gate, other in (
        ("flag", "scanned_next", "shown"),
        ("shown", "flagged", LOGIC_SUPPLY),
        ("shown", "still", "vss"),
    ):
        logic.nmos(one, gate, other, SELECT_WIDTH)
    logic.shift_stage(logic.nand("token", "flagged"), "empty", "skip_clock")
    logic.nand("empty", logic.nand("token", "still"), out="token_next")
    in_turn = logic.nand("scanned_next", off("skip"))
    logic.inv(logic.nand(in_turn, "empty", out="chosen"), out="unchosen")
    return Tile(
        name="registers",
        devices=tuple(logic.devices),
        across=(*phases("scan_clock"), *phases("skip_clock"), off("skip"), "flag"),
        top=("flagged", "still", "chosen", "unchosen"),
        chains=(("scanned", "scanned_next"), ("token", "token_next")),
    )
