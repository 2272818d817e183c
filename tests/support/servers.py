"""Private servers for the integration tests. Each listens on loopback, with keys of its own."""

import base64
import contextlib
import getpass
import hashlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from harness import SOURCE, Project, wait_until

RCLONE = Path(sys.executable).with_name("rclone")
SEARCH = f"{os.environ['PATH']}:/usr/sbin:/sbin"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def serving(words: Sequence[object], log: Path, **env: str) -> Iterator["subprocess.Popen[bytes]"]:
    with log.open("ab") as output:
        server = subprocess.Popen(
            [str(word) for word in words],
            env={"PATH": SEARCH, **env},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield server
    finally:
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


class Cluster:
    """A one-node Slurm behind an sshd. Programs in `bin` come first on its PATH."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.bin = root / "bin"
        self.ssh_config = root / "ssh_config"
        self.ssh_port = free_port()
        self.env = {"SLURM_CONF": str(root / "slurm.conf")}
        self.sshd = 0
        for name in ("bin", "state", "munge"):
            (root / name).mkdir()

    def slurm(self, *words: str) -> str:
        return subprocess.run(
            words, env={"PATH": SEARCH, **self.env}, check=False, capture_output=True, text=True
        ).stdout

    def jobs(self, field: str = "%T") -> list[str]:
        """One field of every job or task that Slurm has been given, oldest first."""
        return self.slurm("squeue", "-hr", "-t", "all", "-S", "i", "-o", field).splitlines()

    def install(self, name: str, text: str) -> None:
        (self.bin / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.bin / name).chmod(0o755)

    @contextlib.contextmanager
    def configured(self, line: str) -> Iterator[None]:
        """Adds a line to slurm.conf for a while."""
        path = Path(self.env["SLURM_CONF"])
        usual = path.read_text()
        try:
            path.write_text(f"{usual}{line}\n")
            self.slurm("scontrol", "reconfigure")
            yield
        finally:
            path.write_text(usual)
            self.slurm("scontrol", "reconfigure")

    def cut_connections(self) -> int:
        """Kill the sessions that our own sshd has started."""
        sessions = Path(f"/proc/{self.sshd}/task/{self.sshd}/children").read_text().split()
        for session in sessions:
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(session), signal.SIGKILL)
        return len(sessions)

    def start_slurm(self, stack: contextlib.ExitStack) -> None:
        root, user = self.root, getpass.getuser()
        key = root / "munge/key"
        key.write_bytes(os.urandom(128))
        key.chmod(0o600)
        files = [f"--{name}-file={root}/munge/{name}" for name in ("key", "pid", "log", "seed")]
        stack.enter_context(
            serving(
                ["munged", "-F", "--force", f"--socket={root}/munge/socket", *files], root / "log"
            )
        )
        wait_until((root / "munge/socket").exists)
        Path(self.env["SLURM_CONF"]).write_text(f"""
ClusterName=test
SlurmctldHost={socket.gethostname().split(".")[0]}(127.0.0.1)
SlurmctldPort={free_port()}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={root}/munge/socket
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
MinJobAge=3600
KillWait=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
ReturnToService=2
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port={free_port()} CPUs=24 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=short Nodes=ALL MaxTime=10 State=UP
PartitionName=closed Nodes=ALL State=DOWN
""")
        for words in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "n1"]):
            stack.enter_context(serving(words, root / "log", **self.env))
        wait_until(lambda: "idle" in self.slurm("sinfo", "-h", "-o", "%T"))
        stack.callback(self.drain)

    def drain(self) -> None:
        self.slurm("scancel", f"--user={getpass.getuser()}")
        wait_until(lambda: not self.slurm("squeue", "-h"))

    def start_sshd(self, stack: contextlib.ExitStack) -> None:
        root = self.root
        for name in ("host_key", "user_key", "other_key"):
            subprocess.run(
                ["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", root / name], check=True
            )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)  # Debian's service makes it at boot
        blas = " ".join(
            f"{key}={value}" for key, value in os.environ.items() if key.startswith("OPENBLAS_")
        )
        (root / "sshd_config").write_text(f"""
ListenAddress 127.0.0.1:{self.ssh_port}
HostKey {root}/host_key
AuthorizedKeysFile {root}/user_key.pub
PidFile none
StrictModes no
PasswordAuthentication no
KbdInteractiveAuthentication no
SetEnv SLURM_CONF={self.env["SLURM_CONF"]} PATH={self.bin}:/usr/bin:/bin HOME={root} SCRATCH={root} {blas}
""")
        (root / "known_hosts").write_text(
            f"[127.0.0.1]:{self.ssh_port} {(root / 'host_key.pub').read_text()}"
        )
        self.ssh_config.write_text(f"""
Host stranger
    IdentityFile {root}/other_key
Host impostor
    HostKeyAlias impostor
Host nowhere
    Port {free_port()}
Host * !stranger
    IdentityFile {root}/user_key
Host *
    HostName 127.0.0.1
    Port {self.ssh_port}
    IdentitiesOnly yes
    UserKnownHostsFile {root}/known_hosts
""")
        self.sshd = stack.enter_context(
            serving(["/usr/sbin/sshd", "-De", "-f", root / "sshd_config"], root / "sshd.log")
        ).pid
        wait_until(lambda: is_listening(self.ssh_port))
        stack.callback(self.cut_connections)


@contextlib.contextmanager
def cluster() -> Iterator[Cluster]:
    with contextlib.ExitStack() as stack:
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="prov-")))
        root.chmod(0o755)
        made = Cluster(root)
        made.start_slurm(stack)
        made.start_sshd(stack)
        yield made


@contextlib.contextmanager
def nginx(root: Path, token: str, password: str) -> Iterator[str]:
    """The manual's server, on a free port and as this user. Gives its URL."""
    port = free_port()
    (root / "cache").mkdir(parents=True)
    (root / "tokens").write_text(f'"Bearer {token}" off;\n')
    (root / "users").write_text(f"member:{{PLAIN}}{password}\n")
    (root / "nginx.conf").write_text(
        (SOURCE / "docs/examples/nginx.conf").read_text().replace(":8443", f":{port}")
    )
    certificate = "req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *certificate.split()], cwd=root, check=True, capture_output=True)
    settings = f"daemon off; user {getpass.getuser()};"
    with serving(
        ["nginx", "-p", root, "-c", "nginx.conf", "-e", "error.log", "-g", settings], root / "log"
    ):
        wait_until(lambda: is_listening(port))
        yield f"https://127.0.0.1:{port}"


@contextlib.contextmanager
def apache(root: Path, password: str) -> Iterator[str]:
    """The manual's WebDAV server, on a free port. Gives its URL."""
    port = free_port()
    root.mkdir()
    for name in ("cache", "locks"):
        (root / name).mkdir()
        (root / name).chmod(0o777)  # under root, it serves as nobody
    digest = base64.b64encode(hashlib.sha1(password.encode()).digest()).decode()
    (root / "users").write_text(f"member:{{SHA}}{digest}\n")
    (root / "apache.conf").write_text(
        (SOURCE / "docs/examples/apache.conf").read_text().replace(":8080", f":{port}")
    )
    words = ["apache2", "-DFOREGROUND", "-d", root, "-f", "apache.conf"]
    with serving(words, root / "log", DIR=str(root)):
        wait_until(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def s3(root: Path, keys: Mapping[str, str]) -> Iterator[str]:
    """rclone's S3 server, which checks signatures, with the bucket "lab". Gives its endpoint."""
    port = free_port()
    (root / "data/lab").mkdir(parents=True)
    words = [RCLONE, "serve", "s3", f"--addr=127.0.0.1:{port}", root / "data"]
    words += [f"--auth-key={key},{secret}" for key, secret in keys.items()]
    with serving(words, root / "log", HOME=str(root)):
        wait_until(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}"


def join(user: Project, url: object, *flags: object, trusting: Sequence[Project] = ()) -> None:
    user("remote", "add", "lab", url, *flags)
    for other in trusting:
        user("key", "trust", other("key", "show").stdout.strip())
