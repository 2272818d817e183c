"""The study that ./dev demo runs."""

import re

import pytest
from harness import SOURCE


def outcomes(step):
    return re.findall(r"^(?:point|minimum) .* (ran|hit)$", step, re.M)


def test_the_demo(prov, build):
    path = f"{build.example('lj_eos').parent}:{prov.env['PATH']}"
    output = prov.run(["sh", SOURCE / "docs/examples/demo.sh"], env={"PATH": path}).stdout
    _, _, restored, edited, first, again, changed, invalidated = output.split("\n== ")

    assert restored.endswith("36\n")
    assert "cutoff=12" in edited

    assert outcomes(first) == ["ran"] * 8 and "8 of 8 calculations ran" in first
    assert outcomes(again) == ["hit"] * 8 and "0 of 8 calculations ran" in again
    assert outcomes(changed) == ["ran"] * 8
    assert re.search(r"potential.*cutoff.*100\.0.*10\.0", changed, re.S)
    assert outcomes(invalidated) == ["hit"] * 3 + ["ran"] + ["hit"] * 4
    assert "1 of 8 calculations ran" in invalidated

    # The fcc lattice sums give the minimum in closed form.
    attraction, repulsion = 14.45392, 12.13188
    for step in (first, again, invalidated):
        distance, energy = map(float, re.search(r"^minimum +(\S+) +(\S+)", step, re.M).groups())
        assert distance == pytest.approx((2 * repulsion / attraction) ** (1 / 6), abs=2e-4)
        assert energy == pytest.approx(-(attraction**2) / (2 * repulsion), abs=2e-4)


def test_a_study_without_a_minimum_says_so(prov, build):
    result = prov.run([build.example("lj_eos"), "1.2"], status=1)
    assert "no minimum" in result.stderr
    prov.run([build.example("lj_eos"), "wide"], status=2)
