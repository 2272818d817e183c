"""Draws the energies and the fitted lattice constant as SVG."""

import json
import sys
from pathlib import Path

fit = json.loads(Path(sys.argv[1]).read_text())
lattices, energies = zip(*fit["points"], strict=True)


def place(value: float, values: tuple[float, ...], size: int) -> float:
    return size * (value - min(values)) / (max(values) - min(values))


dots = [
    f'<circle cx="{20 + place(a, lattices, 360):.1f}" cy="{220 - place(e, energies, 180):.1f}" r="4" fill="teal"/>'
    for a, e in fit["points"]
]
title = f'<text x="120" y="20">copper: a = {fit["lattice"]} Å</text>'
Path(sys.argv[2]).write_text(
    f'<svg xmlns="http://www.w3.org/2000/svg" width="400" height="240">{title}{"".join(dots)}</svg>\n',
    "utf-8",
)
