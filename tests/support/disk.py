"""A disk that loses power: of all that was not synced, any part may be there and any other not.

It keeps each version of every file and folder since its last sync. After a cut, each sector of a
file, its length, and each name in a folder comes from any one of those versions.
"""

import os
import random
import select
import socket
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from harness import Project

SECTOR = 512
Listing = dict[str, int]


class Disk:
    def __init__(self, project: Project, seed: int) -> None:
        self.project = project
        self.random = random.Random(seed)
        self.held: dict[int, int] = {}  # open, so that no inode's number is used again
        self.files: dict[int, list[bytes]] = {}
        self.folders: dict[int, list[Listing]] = {}
        self.root = self.find(project.dir)
        self.address = str(project.root / "disk")
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.listener.bind(self.address)
        self.listener.listen()

    def close(self) -> None:
        self.listener.close()
        for fd in self.held.values():
            os.close(fd)

    def find(self, path: Path) -> int:
        info = path.lstat()
        if info.st_ino not in self.held:
            self.held[info.st_ino] = os.open(path, os.O_RDONLY)
            if stat.S_ISDIR(info.st_mode):
                self.folders[info.st_ino] = [{}]
            else:
                self.files[info.st_ino] = [b""]
        return info.st_ino

    def observe(self, path: Path) -> int:
        inode = self.find(path)
        if inode in self.folders:
            names = [name for name in os.listdir(path) if inode != self.root or name == ".prov"]
            listing = {name: self.observe(path / name) for name in names if name != "tmp"}
            if listing != self.folders[inode][-1]:
                self.folders[inode].append(listing)
        elif (data := os.pread(self.held[inode], 1 << 24, 0)) != self.files[inode][-1]:
            self.files[inode].append(data)
        return inode

    def sync(self, inode: int) -> None:
        for draft in self.project.dir.glob(".prov/tmp/*"):
            if draft.is_file():
                self.observe(draft)
        for versions in (self.files.get(inode, []), self.folders.get(inode, [])):
            del versions[:-1]

    def sync_all(self) -> None:
        """Takes all that is there now to be on the disk."""
        self.observe(self.project.dir)
        for inode in list(self.held):
            self.sync(inode)

    def run(self, words: Sequence[object]) -> Iterator[None]:
        """Runs prov, which stands still at each step of the iteration."""
        env = {"LD_PRELOAD": self.project.build.shim("disk_events"), "DISK_EVENTS": self.address}
        process = self.project.popen(*words, env=env)
        while process.poll() is None:
            if select.select([self.listener], [], [], 0.002)[0]:
                with self.listener.accept()[0] as line:
                    what, inode = line.recv(64).split()
                    self.observe(self.project.dir)
                    yield
                    if what == b"sync":
                        self.sync(int(inode))
        assert process.returncode == 0, process.communicate()
        self.observe(self.project.dir)

    def cut(self, folder: Path) -> None:
        """Writes one of the states that a cut could leave now."""
        self.restore(self.root, folder, self.random.choice([0, 0.5, 0.9, 0.99]))

    def restore(self, inode: int, path: Path, luck: float) -> None:
        def pick(count: int) -> int:
            return (
                -1 if self.random.random() < luck else self.random.randrange(count) if luck else 0
            )

        if inode in self.folders:
            path.mkdir(exist_ok=True)
            listings = self.folders[inode]
            for name in sorted({name for listing in listings for name in listing}):
                if child := listings[pick(len(listings))].get(name):
                    self.restore(child, path / name, luck)
        else:
            versions = self.files[inode]
            size = len(versions[pick(len(versions))])
            sectors = (
                versions[pick(len(versions))][at : at + SECTOR] for at in range(0, size, SECTOR)
            )
            path.write_bytes(b"".join(sector.ljust(SECTOR, b"\0") for sector in sectors)[:size])
