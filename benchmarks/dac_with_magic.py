"""The split DAC's linearity with Magic's wiring capacitances in place of photosite's.

Run `python benchmarks/dac_with_magic.py MAGIC SKY130A_TECH [DESIGN]`. The DAC's bridges are trimmed
with photosite's extractor, which is therefore no judge of the trim. The layout, the devices and the
`linearity` bench are the same in both columns. It sets no target: neither extractor is the truth.
"""

import argparse
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from klayout import db

from photosite.design import load_design
from photosite.flow.physical import Drawn, draw
from photosite.flow.simulation import bench_setup
from photosite.pdk.layers import label_of
from photosite.sims.bench import DUT
from photosite.sims.benches.split_dac.linearity import measure_linearity
from photosite.sims.deck import Conditions
from photosite.sims.runner import Ngspice
from photosite.verify.capacitance import layers_of
from photosite.verify.comparison import Comparison
from photosite.verify.masks import MASKS
from photosite.verify.naming import by_schematic
from photosite.verify.schematic import read_schematic
from photosite.verify.traced import Traced

SCRIPT = "drc off\ngds read flat.gds\nload flat\nextract all\nquit -noprompt\n"
SHOWN = (
    *("dnl_max", "dnl_min", "dnl_within_segments", "inl_max", "inl_min", "gain_error"),
    *("mismatch_dnl_p99", "mismatch_monotonic"),
)


def write_labelled(drawn: Drawn, target: Path) -> set[str]:
    """Write the layout flat, with the schematic's name on each net's metal 1; return the names."""
    traced = Traced(drawn.gds, None)
    schematic = read_schematic(drawn.netlist, traced.name)
    nets = by_schematic(Comparison(traced, schematic, tolerant=False)).nets
    boxes, islands = layers_of(traced)["met1"]
    places = {nets[net]: box for net, box in zip(traced.net_of[islands], boxes, strict=True)}
    layout = db.Layout()
    layout.read(str(drawn.gds))
    cell = layout.top_cell()
    cell.flatten(True)
    cell.name = "flat"
    for layer in layout.layer_indexes():
        cell.shapes(layer).clear(db.Shapes.STexts)
    labels = cell.shapes(layout.layer(*label_of(MASKS["met1"])))
    for name, box in places.items():
        labels.insert(db.Text(name, db.Trans(db.Box(*box.tolist()).center().to_v())))
    layout.write(str(target))
    return set(places)


def capacitors(ext: str, nets: set[str]) -> Iterator[tuple[str, str, float]]:
    """From the .ext file, since ext2spice moves a gate's capacitance to its source and drain."""
    records = [shlex.split(line) for line in ext.splitlines()]
    found = {words[1] for words in records if words[0] in ("node", "substrate")}
    if found != nets:
        raise SystemExit(f"Magic's nets differ from the layout's: {sorted(found ^ nets)}")
    (scale,) = (float(words[2]) * 1e-18 for words in records if words[0] == "scale")
    for kind, *words in records:
        if kind == "node":
            yield words[0], "vss", float(words[2]) * scale
        elif kind == "cap":
            yield words[0], words[1], float(words[2]) * scale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("magic", help="the Magic program")
    parser.add_argument("tech", type=Path, help="open_pdks' sky130A.tech")
    parser.add_argument("design", nargs="?", default="split_dac", help="a split_dac design file")
    arguments = parser.parse_args()
    design = load_design(arguments.design)
    with tempfile.TemporaryDirectory() as scratch:
        drawn = draw(design, Path(scratch))
        ours = drawn.extract().spice(DUT)
        nets = write_labelled(drawn, Path(scratch, "flat.gds"))
        Path(scratch, "extract.tcl").write_text(SCRIPT, encoding="utf-8")
        magic = Path(arguments.magic).absolute()
        options = ["-dnull", "-noconsole", "-norcfile", "-T", str(arguments.tech.resolve())]
        command = [str(magic), *options, "extract.tcl"]
        log = subprocess.run(command, cwd=scratch, input="", capture_output=True, text=True)
        if not (ext := Path(scratch, "flat.ext")).exists():
            raise SystemExit(f"Magic extracted nothing:\n{log.stdout}{log.stderr}")
        wiring = list(capacitors(ext.read_text(encoding="utf-8"), nets))
    *devices, end = (line for line in ours.splitlines() if not line.startswith("C"))
    theirs = [f"C{at} {one} {other} {c:.6g}" for at, (one, other, c) in enumerate(wiring) if c]
    with Ngspice(design.process) as simulator:
        setup = replace(bench_setup(design, Conditions(), simulator), post_layout=True)
        columns = [
            measure_linearity(replace(setup, subcircuit=text)).metrics
            for text in (ours, "\n".join([*devices, *theirs, end]))
        ]
    print(f"{'':22}{'photosite':>10}{'Magic':>10}")
    for name in SHOWN:
        values = "".join(f"{metrics[name].value:10.3f}" for metrics in columns)
        print(f"{name:22}{values} {columns[0][name].unit}")


if __name__ == "__main__":
    main()
