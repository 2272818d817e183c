"""Packs a wheel from a portable build, so that ./dev dist compiles the library only once.

usage: pack_wheel.py BUILD VERSION PLATFORM LICENCES FOLDER
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).with_name("provcache")

METADATA = """\
Metadata-Version: 2.1
Name: provcache
Version: {version}
Summary: Cache Python functions, and record how every result was made
Requires-Python: >=3.10
"""
WHEEL = """\
Wheel-Version: 1.0
Generator: prov
Root-Is-Purelib: false
Tag: cp310-abi3-{platform}
"""


def pack(build: str, version: str, platform: str, licences: str, folder: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        shutil.copytree(PACKAGE, root / "provcache", ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run(
            ["cmake", "--install", build, "--component", "wheel", "--prefix", root], check=True
        )

        about = root / f"provcache-{version}.dist-info"
        shutil.copytree(licences, about / "licenses")
        (about / "METADATA").write_text(METADATA.format(version=version))
        (about / "WHEEL").write_text(WHEEL.format(platform=platform))
        subprocess.run([sys.executable, "-m", "wheel", "pack", root, "-d", folder], check=True)


if __name__ == "__main__":
    pack(*sys.argv[1:])
