"""Magic, netgen and the shuttle's KLayout deck, with the SKY130 files that `make test` fetches.

Each returns its findings. Magic and netgen exit with 0 whatever happens, so their words are read,
and a run that checked nothing raises NoVerdict.
"""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from klayout import db

from photosite.pdk import layers
from photosite.pdk.devices import NWELL_DIODE
from photosite.verify.outside_deck import run_deck

LOAD = """
drc off
gds read layout.gds
load {top}
select top cell
expand
puts "@technology [tech name]"
puts "@box [box values]"
"""
DRC = """
drc euclidean on
drc style drc(full)
if {[drc list style] ne "drc(full)"} { quit -noprompt }
drc on
drc check
drc catchup
foreach {why boxes} [drc listall why] { puts "@drc $why at [lindex $boxes 0]" }
drc off
"""
EXTRACT = """
extract no all
extract all
"""
NETLIST = """
ext2spice lvs
ext2spice -o extracted.spice
"""
ANTENNAS = """
antennacheck debug
antennacheck
"""
FINISH = """
puts "@finished"
quit -noprompt
"""
STACKED_CUT = {
    "locali": layers.VIA,
    "metal1": layers.VIA2,
    "metal2": layers.VIA3,
    "metal3": layers.VIA4,
}
"""The cut that may stand on top of each plane's own."""


class NoVerdict(Exception):
    """The tool did not check the layout."""


@dataclass(frozen=True)
class MagicRun:
    violations: list[str]
    antennas: list[str]
    extracted: str
    """The SPICE netlist."""


def _run(command, folder):
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    return done.stdout + done.stderr


def _antennas(log):
    """The plane and the whole message of each finding."""
    if "antennacheck finished" not in log:
        raise NoVerdict(log)
    found = re.finditer(r"Antenna violation detected at plane (\w+)(\n.*){3}", log)
    return [(each[1], each[0]) for each in found]


def without_nwell_diodes(spice):
    """Magic takes an n-well photodiode for a bare well, so netgen has nothing to match it with."""
    return "".join(line for line in spice.splitlines(keepends=True) if NWELL_DIODE not in line)


@dataclass(frozen=True)
class Referees:
    home: Path
    """Holds the three files, and Magic's environment as `magic`."""

    def _magic(self, layout, script):
        """The log, and the extracted netlist if `script` writes one."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            layout.write(str(folder / "layout.gds"))
            load = LOAD.format(top=layout.top_cell().name)
            (folder / "check.tcl").write_text(load + script + FINISH)
            options = ["-dnull", "-noconsole", "-norcfile", "-T", self.home / "sky130A.tech"]
            log = _run([self.home / "magic/bin/magic", *options, "check.tcl"], folder)
            extracted = "".join(path.read_text() for path in folder.glob("extracted.spice"))
        if "@technology sky130A\n" not in log or "@finished" not in log:
            raise NoVerdict(f"Magic did not run to the end with SKY130's rules:\n{log}")
        left, _, right, _ = map(int, re.search("@box (.*)", log)[1].split())
        if right - left <= 1:
            raise NoVerdict(f"Magic saw an empty cell:\n{log}")
        return log, extracted

    def magic(self, gds):
        """DRC in the full style, extraction and the antenna check."""
        layout = db.Layout()
        layout.read(str(gds))
        # Magic's extraction loses a parent's wires to the members of an array, but not to copies.
        for cell in layout.each_cell():
            for instance in list(cell.each_inst()):
                instance.explode()
        log, extracted = self._magic(layout, DRC + EXTRACT + NETLIST + ANTENNAS)
        planes = sorted({plane for plane, _ in _antennas(log)})
        return MagicRun(
            violations=re.findall(r"^@drc (.*)", log, re.MULTILINE),
            antennas=[each for plane in planes for each in self._antennas_as_etched(layout, plane)],
            extracted=extracted,
        )

    def _antennas_as_etched(self, layout, plane):
        """Magic follows stacked vias into metal that is not there yet when `plane` is etched.

        So it checks that plane again, on a copy without the upper vias.
        """
        etched = layout.dup()
        if plane in STACKED_CUT:
            etched.clear_layer(etched.layer(*STACKED_CUT[plane]))
        log, _ = self._magic(etched, EXTRACT + ANTENNAS)
        return [message for found, message in _antennas(log) if found == plane]

    def netgen(self, extracted, wanted, top):
        """Compare the cell `top` of two netlists, with the PDK's set-up."""
        with tempfile.TemporaryDirectory() as scratch:
            folder, setup = Path(scratch), self.home / "sky130A_setup.tcl"
            (folder / "extracted.spice").write_text(extracted)
            (folder / "wanted.spice").write_text(wanted)
            circuits = f"extracted.spice {top}", f"wanted.spice {top}"
            log = _run(["netgen-lvs", "-batch", "lvs", *circuits, setup, "lvs.txt"], folder)
            report = "".join(path.read_text() for path in folder.glob("lvs.txt"))
        results = re.findall(r"^(?:Final r|R)esult: *(.*)", log, re.MULTILINE)
        # Only the PDK's set-up makes sources and drains interchangeable.
        if not results or "pin 1 == 3" not in log:
            raise NoVerdict(f"netgen did not compare with the PDK's set-up:\n{log}")
        # Wrong sizes and ports are told in the report alone, beside "Circuits match uniquely".
        faults = r"^.*(?:Property errors|delta=|\*\*Mismatch\*\*|no matching pin).*"
        verdict = [] if results[-1] == "Circuits match uniquely." else results[-1:]
        return verdict + re.findall(faults, report, re.MULTILINE)

    def shuttle_deck(self, gds):
        """The front-end, back-end and grid rules of the precheck."""
        return run_deck(gds, self.home / "sky130A_mr.drc").violations

    def findings(self, gds, netlist, top):
        """Whatever any of them objects to, by referee."""
        magic, wanted = self.magic(gds), without_nwell_diodes(netlist.read_text())
        found = {
            "Magic's DRC": magic.violations,
            "Magic's antenna check": magic.antennas,
            "netgen": self.netgen(magic.extracted, wanted, top),
            "the shuttle's deck": self.shuttle_deck(gds),
        }
        return {referee: findings for referee, findings in found.items() if findings}
