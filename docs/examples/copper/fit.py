"""Finds the minimum of the parabola through the lowest point and its two neighbours."""

import json
import sys
from pathlib import Path

lines = [line for name in sys.argv[1:] for line in Path(name).read_text().splitlines()]
points = sorted(
    (float(line.split()[1]), float(line.split()[2])) for line in lines if line.startswith("point ")
)
low = min(range(1, len(points) - 1), key=lambda i: points[i][1])
(a, e), (b, f), (c, g) = points[low - 1 : low + 2]
left, right = (f - e) / (b - a), (g - f) / (c - b)
lattice = (a + b) / 2 - left * (c - a) / (right - left) / 2
print(json.dumps({"lattice": round(lattice, 3), "points": points}))
