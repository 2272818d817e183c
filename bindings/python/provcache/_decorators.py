"""The decorators, and the loop that takes a call through its steps.

The profile function must see the body and nothing of ours, so it is set right around the body.
"""

from __future__ import annotations

import functools
import inspect
import sys
import time
import types
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar, overload

from . import _store
from ._calls import Calculation, Call, Function, Workflow, enclosing_calculation
from ._forms import Unfit

F = TypeVar("F", bound=Callable[..., Any])

# Between two waits for an identical call, Ctrl-C is noticed, and other tasks run.
_WAIT_MILLISECONDS = 100
_PAUSE_SECONDS = 0.02


def _step(call: Call, work: Callable[..., Any], args: Any, kwargs: dict[str, Any]) -> Any:
    """Does the work, or for a coroutine a part of it."""
    sieve = call.resume()
    if sieve is None:
        return work(*args, **kwargs)
    sys.setprofile(sieve)
    try:
        return work(*args, **kwargs)
    finally:
        still = sys.getprofile()
        sys.setprofile(None)
        call.end_step(kept_profile=still is sieve)


def _set_profile_aside() -> Any:
    """Takes off the profile function of a calculation around this one, or of a profiler."""
    outer = sys.getprofile()
    if outer is not None:
        sys.setprofile(None)
    return outer


def _put_profile_back(outer: Any) -> None:
    if callable(outer):
        sys.setprofile(outer)
    elif outer is not None:
        outer.enable()  # cProfile


def _serve(call: Call) -> tuple[bool, Any]:
    try:
        return True, call.serve()
    except Unfit as error:
        _store.say_once(f"{call.function.name} runs again: its result cannot be loaded, as {error}")
        return False, None


def _bind(function: Function, kind: type[Call], args: Any, kwargs: Any) -> dict[str, Any] | None:
    """None if the call is not to be recorded. A calculation cannot call a workflow in the graph."""
    if kind is Workflow and enclosing_calculation():
        return None
    try:
        return function.arguments(args, kwargs)
    except TypeError:
        return None  # the function's own error says it best


def _call(function: Function, kind: type[Call], args: Any, kwargs: dict[str, Any]) -> Any:
    arguments = _bind(function, kind, args, kwargs)
    if arguments is None:
        return function.body(*args, **kwargs)

    outer = _set_profile_aside() if kind is Calculation else None
    call = None
    try:
        for use_cache in (True, False):
            call = kind(function, arguments, use_cache)
            while (is_hit := call.begin(_WAIT_MILLISECONDS)) is None:
                time.sleep(_PAUSE_SECONDS)  # a twin on the same store handle is not waited for
            if not is_hit:
                break
            is_served, result = _serve(call)
            if is_served:
                return result
        assert call
        call.start()
        return call.succeed(_step(call, function.body, args, kwargs))
    except BaseException as error:
        if call:
            call.fail(error)
        raise
    finally:
        _put_profile_back(outer)


@types.coroutine
def _drive(call: Call, coroutine: Any) -> Generator[Any, Any, Any]:
    """Awaits a coroutine, and has the call see only the steps that are its own."""
    advance, argument = coroutine.send, None
    while True:
        outer = _set_profile_aside() if isinstance(call, Calculation) else None
        try:
            request = _step(call, advance, (argument,), {})
        except StopIteration as end:
            return end.value
        finally:
            _put_profile_back(outer)
        call.suspend()
        try:
            advance, argument = coroutine.send, (yield request)
        except BaseException as error:
            advance, argument = coroutine.throw, error


def _unprofiled(step: Callable[..., Any], *arguments: Any) -> Any:
    outer = _set_profile_aside()
    try:
        return step(*arguments)
    finally:
        _put_profile_back(outer)


async def _call_async(function: Function, kind: type[Call], args: Any, kwargs: Any) -> Any:
    import asyncio

    arguments = _bind(function, kind, args, kwargs)
    if arguments is None:
        return await function.body(*args, **kwargs)

    call = None
    try:
        for use_cache in (True, False):
            call = _unprofiled(kind, function, arguments, use_cache)
            while (is_hit := _unprofiled(call.begin, 0)) is None:
                await asyncio.sleep(_PAUSE_SECONDS)
            if not is_hit:
                break
            is_served, result = _unprofiled(_serve, call)
            if is_served:
                return result
        assert call
        _unprofiled(call.start)
        return _unprofiled(call.succeed, await _drive(call, function.body(*args, **kwargs)))
    except BaseException as error:
        if call:
            _unprofiled(call.fail, error)
        raise


def _wrap(function: Function, kind: type[Call]) -> Any:
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return _call(function, kind, args, kwargs)

    async def async_wrapper(*args: Any, **kwargs: Any) -> Any:
        return await _call_async(function, kind, args, kwargs)

    chosen = async_wrapper if inspect.iscoroutinefunction(function.body) else wrapper
    function.wrapper = functools.update_wrapper(chosen, function.body)
    function.wrapper._provcache = function
    return function.wrapper


@overload
def calculation(function: F, /) -> F: ...
@overload
def calculation(
    *, version: str | int | None = None, ignore: Iterable[str] = (), watch: bool = True
) -> Callable[[F], F]: ...
def calculation(
    function: Any = None,
    /,
    *,
    version: str | int | None = None,
    ignore: Iterable[str] = (),
    watch: bool = True,
) -> Any:
    """Record each call of a function, and serve it from the cache while nothing that it used changes.

    version: Stands for the code, the globals and the libraries, which then do not count.
    ignore:  The names of arguments that do not affect the result.
    watch:   False leaves the process unwatched, so that files neither count nor are restored.
    """

    def decorate(body: Any) -> Any:
        return _wrap(Function(body, version, ignore, watch), Calculation)

    return decorate if function is None else decorate(function)


def workflow(function: F, /) -> F:
    """Record each call of a function, with the calculations that it calls. It always runs."""
    wrapper: F = _wrap(Function(function, None, (), False), Workflow)
    return wrapper
