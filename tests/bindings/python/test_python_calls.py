"""Options, failures, concurrency and provenance of decorated functions."""

import signal
import sys

import pytest
from harness import wait_until
from python_scripts import Scripts


def test_printing_is_replayed_in_order(py):
    py.settle("""
        import sys, threading
        @calculation
        def inner():
            print("inner")
        @calculation
        def f():
            ran()
            print("one", flush=True)
            sys.stdout.buffer.write(b"two\\n")
            print("warning", file=sys.stderr)
            inner()
            thread = threading.Thread(target=print, args=["three"])
            thread.start()
            thread.join()
        inner()
        f()
        print(sys.stdout is sys.__stdout__)
    """)
    assert py.run().stderr == "warning\n"


def test_options(py):
    py.write("data.txt", "one")
    text = """
        @calculation(version=1, ignore=["verbose"])
        def f(x, verbose=None):
            ran("f")
            return x + 1
        @calculation(watch=False)
        def g():
            ran("g")
            return open("data.txt").read()
        print(f(1, verbose=object()), f(1, (i for i in [])), g())
    """
    assert py.run(text).runs == ["f", "g"]
    py.edit("main.py", "x + 1", "1 + x")
    py.write("data.txt", "two")
    assert py.run() == ("2 2 one\n", "", [])
    py.edit("main.py", "version=1", "version=2")
    py.edit("main.py", "watch=False", "watch=True")
    assert py.compare().runs == ["f", "g"]
    py.edit("main.py", '["verbose"]', '["verbos"]')
    assert "f has no argument 'verbos' to ignore" in py.run(status=1).stderr


def test_an_exception_is_recorded_and_raised_unchanged(py):
    text = """
        class Odd(Exception): pass
        @calculation
        def f(x):
            ran()
            raise Odd("no good", x)
        for _ in range(2):
            try:
                f(1)
            except Odd as error:
                print(error.args, error.__context__)
        try:
            f()
        except TypeError as error:
            print(error)
    """
    assert py.compare(text).runs == ["f", "f"]
    node = py.project.json("show", "last")
    assert node["state"] == "excepted"
    assert 'raise Odd("no good", x)' in node["attributes"]["exception"]


def test_recursion_methods_and_odd_names(py):
    py.settle("""
        @calculation
        def fib(n):
            return n if n < 2 else fib(n - 1) + fib(n - 2)
        class Model:
            def __init__(self, k): self.k = k
            @calculation
            def größe(self, _x, x_, é=1, *rest, **more):
                ran()
                return self.k * fib(30), rest, more
        print(Model(2).größe(1, 2, 3, 4, z=5), Model(3).größe(1, 2))
    """)
    assert len(py.project.json("query", "process_type = fib and cached_from = null")) == 31


def test_a_call_of_itself_does_not_wait_for_ever(py):
    text = "@calculation\ndef f(x): return f(x)\nf(1)"
    assert "RecursionError" in py.run(text, status=1).stderr


POOLS = {
    "threads": "concurrent.futures.ThreadPoolExecutor(8)",
    "processes": "concurrent.futures.ProcessPoolExecutor(8)",
    "spawned": "multiprocessing.get_context('spawn').Pool(3)",
}


@pytest.mark.parametrize("pool", POOLS)
def test_equal_calls_from_a_pool_run_once(py, pool):
    text = f"""
        import concurrent.futures, multiprocessing, time
        @calculation
        def f(x):
            ran()
            time.sleep(0.2)
            return x + 1
        if __name__ == "__main__":
            f(0)
            with {POOLS[pool]} as pool:
                print(sum(pool.map(f, [1] * 100)), f(1))
    """
    assert py.run(text) == ("200 2\n", "<ran f>\n" * 2, ["f", "f"])
    py.edit("main.py", "x + 1", "x + 2")
    assert py.run() == ("300 3\n", "<ran f>\n" * 2, ["f", "f"])


def test_calls_on_threads_keep_their_own_files(py):
    for name in "abcd":
        py.write(f"{name}.in", name)
    py.settle("""
        import concurrent.futures, time
        @calculation
        def f(name):
            ran(name)
            time.sleep(0.1)
            open(name + ".out", "w").write(open(name + ".in").read())
            time.sleep(0.1)
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            list(pool.map(f, "abcd"))
    """)
    py.write("b.in", "new")
    assert py.compare().runs == ["b"]


def test_a_file_that_another_thread_writes_is_not_taken_for_the_calls(py):
    done = py.run("""
        import concurrent.futures
        POOL = concurrent.futures.ThreadPoolExecutor(1)
        POOL.submit(int).result()
        @calculation
        def f():
            POOL.submit(lambda: open("out", "w").close()).result()
        f()
    """)
    assert "f is not cached: another thread or task wrote a file" in done.stderr


def test_coroutines(py):
    py.write("1.in", "one")
    py.write("2.in", "two")
    text = """
        import asyncio
        async def helper(x):
            await asyncio.sleep(0.05)
            return x * 2
        @calculation
        async def f(x):
            ran(x)
            doubled = await asyncio.create_task(helper(x))
            print("done", x)
            open(f"{x}.out", "w").write(open(f"{x}.in").read())
            return doubled
        @workflow
        async def main():
            return await asyncio.gather(f(1), f(2), f(2))
        print(asyncio.run(main()))
    """
    assert py.compare(text).runs == ["1", "2"]
    assert not py.compare().runs, py.why()
    py.write("2.in", "new")
    assert py.compare().runs == ["2"]
    py.edit("main.py", "x * 2", "x * 3")
    assert py.compare().runs == ["1", "2"]


def test_ctrl_c_ends_a_call_and_a_wait_for_it(py):
    py.write(
        "main.py",
        """
        import sys, time
        @calculation
        def f():
            open("started", "w").close()
            time.sleep(60)
        open(sys.argv[1], "w").close()
        f()
        """,
    )

    def start(name, sign):
        process = py.project.spawn([sys.executable, "main.py", name], env=py.environment())
        wait_until((py.project.dir / sign).exists)
        return process

    for process in reversed([start("first", "started"), start("second", "second")]):
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
    assert py.project.json("show", "last")["state"] == "killed"


def test_where_nothing_can_be_watched_it_says_so_once(py, need):
    py.write("main.py", "@calculation\ndef f(x):\n    ran()\nf(1), f(2), f(1)")
    strace = [need("strace"), "-f", "-o", "/dev/null", sys.executable, "main.py"]
    stderr = py.project.run(strace, env=py.environment()).stderr
    assert (stderr.count("<ran f>"), stderr.count("functions are not watched")) == (2, 1)
    assert len(py.run().runs) == 2


def test_inside_a_watched_command_and_under_a_profiler(py):
    py.write("data.txt", "one")
    py.write("main.py", "@calculation\ndef f():\n    return open('data.txt').read()\nprint(f())")
    for text in ("one", "two"):
        py.write("data.txt", text)
        done = py.project("run", "--", sys.executable, "main.py", env=py.environment())
        assert done.stdout == f"{text}\n"
        assert "provcache:" not in done.stderr
    py.write("data.txt", "six")
    profiled = [sys.executable, "-m", "cProfile", "-o", "../profile", "main.py"]
    assert py.project.run(profiled, env=py.environment()).stdout == "six\n"


def test_a_function_that_is_redefined_and_a_store_that_is_removed(py):
    done = py.compare("""
        import shutil
        for k in (1, 2, 1):
            exec(f"@calculation\\ndef f():\\n    ran({k})\\n    return {k}")
            print(f())
        shutil.rmtree(".prov", ignore_errors=True)
        print(f())
    """)
    assert done.runs == ["1", "2", "1"]


CHAIN = """
    @calculation
    def scale(x):
        ran("scale")
        return x * 1.5
    @calculation
    def split(x):
        return [x], x + 0.25
    @calculation
    def total(values):
        ran("total")
        return sum(values)
    @workflow
    def study(count):
        return total([scale(x) for x in range(count)])
"""


def test_results_link_calls(py):
    done = py.run(
        CHAIN
        + """
    def names(result):
        return [node.describe()["process_type"] for node in provcache.node(result).lineage()
                if node.type == "calculation.function"]
    first = scale(2.0)
    second = scale(first)
    assert provcache.node(second).creator.inputs["x"] == provcache.node(first)
    print(names(second), names(study(3)), names(scale(split(1.0)[1])), names(scale(3.0)))
    items = split(2.0)[0]
    items.append(5.0)
    print(total(items), provcache.why(scale(2.0)), provcache.node(scale(2.0)).was_hit)
    """
    )
    assert done.stdout.splitlines() == [
        "['scale', 'scale'] ['total', 'scale', 'scale', 'scale'] ['scale', 'split'] ['scale']",
        "7.0 served from node 2 True",
    ]


def test_a_workflow_groups_calls(py):
    show = """
    result = study(2)
    flow = provcache.load(provcache.rows("kind = workflow", "id")[-1]["id"])
    print(len(flow.calls), flow.outputs["result"] == provcache.node(result), flow.inputs["count"].value)
    """
    assert py.run(CHAIN + show).stdout == "3 True 2\n"
    assert py.run() == ("3 True 2\n", "", [])


def test_invalidating_a_result_also_retires_the_calculations_that_called_it(py):
    outer = "\n    @calculation\n    def outer():\n        ran('outer')\n        return scale(2)\n"
    assert py.run(CHAIN + outer + "    outer()").runs == ["outer", "scale"]
    assert py.run(CHAIN + outer + "    provcache.node(scale(2)).invalidate('wrong')").runs == []
    assert py.run(CHAIN + outer + "    outer()").runs == ["outer", "scale"]


def test_commands_pipelines_and_queries(py, need):
    need(module="pandas")
    py.write("prov.json", '{"steps": {"copy": {"run": "cp a b", "in": ["a"], "out": ["b"]}}}')
    done = py.run("""
        import subprocess
        @workflow
        def twice():
            return [provcache.run(["sh", "-c", "echo {{k}} | tee a"], params={"k": 4}) for _ in "12"]
        print([(run.stdout, run.node.was_hit) for run in twice()])
        try:
            provcache.run(["false"])
        except subprocess.CalledProcessError as error:
            print(error.returncode)
        print([step["name"] for step in provcache.make()], open("b").read().strip())
        print(provcache.query("caller(process_type = twice)", ["params.k as k"]).k.tolist())
        try:
            provcache.query("no such")
        except provcache.Error as error:
            print(error.code)
    """)
    assert done.stdout == "[('4\\n', False), ('4\\n', True)]\n1\n['copy'] 4\n[4, 4]\n-1\n"


def test_a_second_user_is_served_through_a_remote(py, new_project):
    colleague = Scripts(new_project())
    text = """
        import numpy
        K = 2
        @calculation
        def f(x):
            ran()
            return numpy.loadtxt("data.txt") * K * x
        print(f(3))
    """
    remote = py.project.root / "remote"
    for user in (py, colleague):
        user.write("data.txt", "1 2")
        user.project("init")
        user.project("remote", "add", "--upload", "group", remote)
    assert py.run(text).runs
    py.project("push", "last")
    colleague.project("key", "trust", py.project("key", "show").stdout.strip())
    assert colleague.run(text) == ("[ 6. 12.]\n", "", [])
    colleague.edit("main.py", "K = 2", "K = 3")
    assert colleague.compare().runs
