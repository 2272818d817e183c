"""A watched command behaves as it does without prov."""

import os
import shutil
import signal

import pytest
from running import AT_GATE

NOBODY = 65534
DAEMON = 1


def compile_c(prov, name, text, *flags):
    prov.write(f"{name}.c", text)
    prov.run(["cc", "-g", *flags, f"{name}.c", "-o", name])


@pytest.fixture
def as_nobody(prov, installed):
    """Runs a shell line as a user who is not root, beside set-user-id copies of `id` and `dash`."""
    if os.geteuid() != 0:
        pytest.skip("needs root, to make a set-user-id program")
    prov.sh(f"chown -R {NOBODY} {prov.root}")
    for name in ("id", "dash"):
        shutil.copy(shutil.which(name), prov.dir)
        os.chown(prov.dir / name, DAEMON, -1)
        (prov.dir / name).chmod(0o4755)

    def run_line(line, **options):
        return prov.sh(line, user=NOBODY, group=NOBODY, extra_groups=[], **options)

    if run_line("./id -u").stdout != f"{DAEMON}\n":
        pytest.skip("set-user-id has no effect in the temporary folder")
    return run_line


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("./id -u; id -u", 0),
        ("exec ./id -u", 0),
        ("echo text | V=1 ./dash -pc 'cat; echo $V; pwd; umask; echo three >&3' 3>&1", 0),
        ("./dash -pc 'exit 7'", 7),
        ("./dash -pc 'kill -TERM $$' 2> /dev/null; echo $?", 0),
        ("timeout 0.2 ./dash -pc 'exec sleep 60'; echo $?", 0),
    ],
)
def test_a_set_user_id_program_gets_its_rights(prov, as_nobody, script, status):
    prov.write("job.sh", script)
    plain = as_nobody("sh job.sh", status=status)
    watched = as_nobody("prov run sh job.sh", status=status)
    assert watched.stdout == plain.stdout
    assert "not fully watched: it ran a program with rights of its own" in watched.stderr


@pytest.mark.unsanitized
def test_a_sanitized_program_still_finds_its_leak(prov, run):
    leaks = "#include <stdlib.h>\nint main(int n, char **a) { return n > 1 && !malloc(9); }"
    compile_c(prov, "leaks", leaks, "-fsanitize=address")
    quiet = {"ASAN_OPTIONS": f"exitcode=23:log_path={prov.root}/tmp/leak"}
    run.settles("./leaks", env=quiet)
    run.miss("./leaks now", env=quiet, status=23)


@pytest.mark.parametrize(
    ("tool", "line", "prints"),
    [
        ("gdb", "gdb -nx -q -batch -ex 'break main' -ex run -ex 'print n' -ex c ./show", "$1 = 42"),
        ("strace", "strace -f -e trace=openat -o /dev/stdout ./show", '"hidden"'),
    ],
)
def test_a_debugger_works_and_its_program_is_still_watched(prov, run, need, tool, line, prints):
    need(tool)
    show = (
        '#include <stdio.h>\nint n = 42;\nint main(void) { putchar(getc(fopen("hidden", "r"))); }'
    )
    compile_c(prov, "show", show)
    for text in "@^":
        prov.write("hidden", text)
        printed = run.settles(line).stdout
        assert prints in printed and text in printed


def test_io_uring_is_allowed_and_is_said_to_be_unseen(prov, run):
    setup = """#include <linux/io_uring.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        int main(void) { struct io_uring_params p = {0}; return syscall(SYS_io_uring_setup, 1, &p) < 0; }"""
    compile_c(prov, "ring", setup)
    if prov.run(["./ring"], status=None).returncode:
        pytest.skip("this system does not allow io_uring")
    assert "not fully watched: it set up io_uring" in run.settles("./ring").stderr
    assert "not fully watched: it set up io_uring" in run.result.stderr


def test_a_signal_does_not_make_a_call_fail(prov, run):
    looks = """#include <signal.h>
        #include <sys/time.h>
        #include <unistd.h>
        static void tick(int signal) {}
        int main(void) {
            sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick}, 0);
            setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, 0);
            for (int i = 0; i < 3000; i++) if (access(".", F_OK)) return 1;
        }"""
    compile_c(prov, "looks", looks)
    run.settles("./looks")


def test_a_signal_still_interrupts_the_opening_of_a_pipe(prov, run):
    waits = """#include <errno.h>
        #include <fcntl.h>
        #include <signal.h>
        #include <unistd.h>
        static void ring(int signal) {}
        int main(void) {
            sigaction(SIGALRM, &(struct sigaction){.sa_handler = ring}, 0);
            ualarm(100000, 100000);
            return !(open("pipe", O_RDONLY) < 0 && errno == EINTR);
        }"""
    compile_c(prov, "waits", waits)
    os.mkfifo(prov.dir / "pipe")
    run.miss("./waits", timeout=60)


def test_a_process_can_be_stopped_and_continued(run):
    line = 'sleep 60 & kill -STOP $!; until grep -q "^State:.*[Tt] " /proc/$!/status; do :; done; '
    line += "kill -CONT $!; kill $!; wait $!; echo $?"
    assert run.miss(line).stdout == f"{128 + signal.SIGTERM}\n"


@pytest.mark.unsanitized
@pytest.mark.parametrize("inner_mode", ["", "--trace", "--no-trace"])
def test_the_outer_run_sees_what_an_inner_prov_used(prov, run, inner_mode):
    inner = f"prov run -q {inner_mode} -i hidden -- sh -c 'echo >> ../inner; cat hidden > made'"
    for text in ("one", "two"):
        prov.write("hidden", text)
        run.miss(inner)
        assert prov.read("made") == text
    run.miss(f"{inner} # another outer command")
    assert (prov.root / "inner").read_text() == "\n\n" or inner_mode == "--trace"


@pytest.mark.unsanitized
def test_an_inner_hit_is_an_input_of_the_outer_run(prov, run):
    inner = "prov run -q sh -c 'cat hidden'"
    prov.write("hidden", "one")
    prov.sh(inner)
    assert run.settles(inner).stdout == "one"
    prov.write("hidden", "two")
    assert run.settles(inner).stdout == "two"


def test_the_tasks_of_an_array_run_side_by_side(prov, run):
    line = f'{AT_GATE}; echo "$SLURM_ARRAY_TASK_ID" > "task-$SLURM_ARRAY_TASK_ID"'
    tasks = [run.start(line, env={"SLURM_ARRAY_TASK_ID": task}) for task in "123"]
    run.open_gate()
    assert [task.wait() for task in tasks] == [0, 0, 0]
    for task in "123":
        (prov.dir / f"task-{task}").unlink()
        run.hit(line, env={"SLURM_ARRAY_TASK_ID": task})
        assert prov.read(f"task-{task}") == f"{task}\n"


def test_a_process_that_is_left_behind_can_still_open_files(prov, run):
    prov("config", "run.linger", 0)
    line = f"({AT_GATE}; echo alive > late) > /dev/null 2>&1 &"
    assert "still running" in run.miss(line).stderr
    run.open_gate()
    prov.sh("until [ -s late ]; do sleep 0.01; done")


@pytest.mark.unsanitized
def test_where_watching_is_not_permitted_the_run_is_a_declared_one(prov, run, need):
    tracer = [need("strace"), "-f", "-o", "/dev/null", "prov"]
    for outcome in ("miss", "hit"):
        result = prov.run([*tracer, *run.words("echo ran")])
        assert (result.stdout, run.count) == ("ran\n", 1)
        assert outcome in result.stderr and "only what was declared counts" in result.stderr


def test_a_signal_to_the_whole_group_arrives_once(prov, run):
    counts = """import signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
print("ready", flush=True)
signal.sigwait([signal.SIGTERM])
print("twice" if signal.sigtimedwait([signal.SIGTERM], 0.2) else "once")"""
    for _ in range(6):
        process = prov.popen("run", "python3", "-Sc", counts)
        assert process.stdout.readline() == "ready\n"
        os.killpg(process.pid, signal.SIGTERM)
        assert process.stdout.read() == "once\n"
