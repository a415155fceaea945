"""What the tests of the DAC, the bank and the lines share."""

from dataclasses import replace

from photosite.design import load_design
from photosite.flow.simulation import bench_setup
from photosite.sims.deck import Conditions


def build(simulator, kind, *planted, post_layout=False, conditions=None, **parameters):
    """A setup whose subcircuit has the `planted` lines added."""
    design = load_design(kind, parameters)
    setup = bench_setup(design, conditions or Conditions(), simulator, post_layout=post_layout)
    text = setup.subcircuit.replace(".ends", "\n".join([*planted, ".ends"]))
    return replace(setup, subcircuit=text)


def without(setup, device):
    lines = [line for line in setup.subcircuit.splitlines() if not line.startswith(device)]
    return replace(setup, subcircuit="\n".join(lines))


def figures(setup, bench):
    """The bench's metrics, "notes" and "unmeasured", once they are seen to be as it declares."""
    findings = bench.measure(setup)
    assert all(bench.metrics[name] == metric.unit for name, metric in findings.metrics.items())
    values = {name: metric.value for name, metric in findings.metrics.items()}
    assert findings.unmeasured.keys() <= bench.metrics.keys()
    return values | {"notes": " ".join(findings.notes), "unmeasured": findings.unmeasured}
