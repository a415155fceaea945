"""The SAR ADC's layout, and the standard-cell router under it."""

from dataclasses import replace

import pytest

from photosite.circuits.netlist import Circuit, Gate, rewired
from photosite.circuits.sar_adc import SarAdcParameters, analog_column, sar_adc
from photosite.circuits.sar_adc.column import column_logic
from photosite.circuits.sar_adc.controller import controls
from photosite.layouts import sar_adc as layout
from photosite.layouts.column import DoesNotFit
from photosite.layouts.export import gds_bytes, to_component
from photosite.layouts.logic.grid import Grid
from photosite.verify.drc import run_drc
from photosite.verify.lvs import run_lvs
from photosite.verify.outside_deck import run_deck

SMALL = SarAdcParameters(segments=(2, 2, 3), calibration="arc", averaging=1)


def with_second_column(p):
    """The netlist of two columns, the second taking the first's `busy_next`."""
    circuit, shared = sar_adc(p), {*controls(p), "vss", "vdd", "vref", "ramp"}
    shared |= {f"b{bit}" for bit in range(p.bits)}

    class Second(dict):
        def get(self, net, _=None):
            ends = {"busy": "link", "busy_next": "busy_next"}
            return net if net in shared else ends.get(net, f"second_{net}")

    def copied(device, nets, prefix):
        device = replace(device, name=prefix + device.name)
        if isinstance(device, Gate):
            return replace(device, pins=tuple((pin, nets.get(n, n)) for pin, n in device.pins))
        return rewired(device, nets)

    first = [
        copied(each, {"busy_next": "link"}, "") if isinstance(each, Gate) else each
        for each in circuit.devices
    ]
    second = [copied(each, Second(), "second_") for each in (*analog_column(p), *column_logic(p))]
    return Circuit(circuit.ports, (*first, *second))


def written(folder, p, columns):
    gds, netlist = folder / "adc.gds", folder / "adc.spice"
    gds.write_bytes(gds_bytes(to_component(layout.draw(p, columns)), "adc"))
    netlist.write_text((with_second_column(p) if columns == 2 else sar_adc(p)).spice("adc"))
    return gds, netlist


@pytest.mark.parametrize(
    ("p", "columns"),
    [
        (SarAdcParameters(), 1),
        (SMALL, 2),
        (SarAdcParameters(segments=(1, 2, 3), calibration="off", unit_size=1.8), 1),
        (SarAdcParameters(segments=(1, 5), calibration="off", pitch=13.005, unit_size=3.5), 1),
        (SarAdcParameters(pitch=12.27), 2),
    ],
    ids=["default", "two columns", "least plates", "uncalibrated", "track near the next column"],
)
def test_clean_and_equal_to_its_netlist(p, columns, tmp_path):
    gds, netlist = written(tmp_path, p, columns)
    assert run_drc(gds).violations == []
    lvs = run_lvs(gds, netlist)
    assert lvs.passed, lvs.mismatches


def test_clean_under_the_outside_deck(outside_deck, tmp_path):
    gds, _ = written(tmp_path, SMALL, 2)
    assert run_deck(gds, outside_deck, "adc").violations == []


def test_the_router_crosses_two_nets_and_gives_up_on_too_many():
    def swapped(count, tracks):
        nets = {f"n{i}": [[(2, i, 0)], [(2, count - 1 - i, 11)]] for i in range(count)}
        return Grid(range(tracks), 12, nets, ()).route()

    routes = swapped(2, 5)
    assert (
        routes["n0"].nodes.isdisjoint(routes["n1"].nodes) and routes["n0"].vias | routes["n1"].vias
    )
    with pytest.raises(DoesNotFit):
        Grid(
            range(2),
            12,
            {f"n{i}": [[(2, i % 2, i // 2)], [(2, i % 2, 11 - i // 2)]] for i in range(6)},
            (),
        ).route()
