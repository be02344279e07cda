"""A path loss that is named as `FILE.py:FUNCTION`. It is sampled once, and never runs again."""

import contextlib
import inspect
import math
import numbers
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.wording import listed, quoted
from cochannel.networks.wifi.path_loss import Curve

_DECADES = 5
_STEPS = 40
"""In each decade. They are halved where the loss is not straight between them."""
_CLOSE_DB = 0.001
_FINEST = 1e-9
_DEAF_DB = 300
_MOST_KNOTS = 20_000
_FORM = "def loss(distance_m, floors, frequency_mhz)"


def own_curves(file: str, name: str, ghz: float, floors: int, each: float | None) -> list[Curve]:
    """For up to so many floors between. `each` is added for every floor."""
    with _blamed(file, "loading it"):
        module = types.ModuleType("cochannel_path_loss")
        module.__file__ = file
        sys.modules[module.__name__] = module  # Dataclasses look for it there.
        exec(compile(_source(file), file, "exec"), vars(module))
    function = vars(module).get(name)
    if not callable(function):
        has = listed([key for key, value in vars(module).items() if inspect.isfunction(value)])
        raise InputError(f"no function is called {quoted(name)}; it has {has or 'none'}", file)
    wanted = _wanted(function, file)
    if floors and each is None and "floors" not in wanted.values():
        cause = f"{name} takes no floors, and the cells are on several: write {_FORM}"
        raise InputError(f"{cause}, or give --floor-loss DB", file)

    def curve(between: int) -> Curve:
        known = {"floors": between, "mhz": 1000 * ghz, "ghz": ghz}
        keywords = {key: known[role] for key, role in wanted.items()}

        def loss(decade: float) -> float:
            where = f"{name} at {10**decade:.4g} m" + f" through {between} floors" * bool(between)
            with _blamed(file, where):
                value = function(10**decade, **keywords)
            if not (isinstance(value, numbers.Real) and float(value) >= 0):
                cause = f"{where} gives {quoted(str(value))}, and not a loss of 0 dB or more"
                raise InputError(cause, file)
            return min(float(value), _DEAF_DB) + between * (each or 0)

        return _sampled(loss, name, file)

    return list(map(curve, range(floors + 1)))


def _source(file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the path loss: {error.strerror}", file) from None


@contextlib.contextmanager
def _blamed(file: str, doing: str) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"{doing} raised {type(error).__name__}: {error}", file, line) from None


def _wanted(function: Callable[..., Any], file: str) -> dict[str, str]:
    """What each parameter after the distance stands for, going by its name."""
    words = {"floor": "floors", "ghz": "ghz", "mhz": "mhz"}
    exact = {"frequency": "mhz", "freq": "mhz"}
    with _blamed(file, "reading its parameters"):
        parameters = list(inspect.signature(function).parameters.values())
    wanted = {}
    for each in parameters[1:]:
        name, optional = each.name.lower(), each.default is not each.empty
        role = exact.get(name) or next((words[word] for word in words if word in name), None)
        if role and not (optional and role == "floors" and name != "floors"):
            wanted[each.name] = role
        elif not optional and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            raise InputError(f"nothing is known for {quoted(each.name)}; write {_FORM}", file)
    return wanted


def _sampled(loss: Callable[[float], float], name: str, file: str) -> Curve:
    knots = [(0.0, loss(0.0))]
    ahead = [step / _STEPS for step in range(_DECADES * _STEPS, 0, -1)]
    while ahead and knots[-1][1] < _DEAF_DB:
        (start, low), end = knots[-1], ahead[-1]
        high = loss(end)
        if high < low - _CLOSE_DB:
            raise InputError(
                f"{name} falls from {low:.4g} at {10**start:.4g} m to {high:.4g} at "
                f"{10**end:.4g} m; it must give a loss in dB that never falls with distance",
                file,
            )
        off = (loss(start + t * (end - start)) - low - t * (high - low) for t in (0.3, 0.5))
        if end - start > _FINEST and max(map(abs, off)) > _CLOSE_DB:
            ahead.append((start + end) / 2)
            continue
        knot = ahead.pop(), max(low, high)
        if len(knots) > 1 and _in_line(knots[-2], knots[-1], knot):
            knots.pop()
        knots.append(knot)
        if len(knots) > _MOST_KNOTS:
            raise InputError(f"{name} has too many steps to follow; make it smoother", file)
    return Curve(*map(tuple, zip(*knots, strict=True)))


def _in_line(a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> bool:
    return math.isclose(b[1], a[1] + (c[1] - a[1]) * (b[0] - a[0]) / (c[0] - a[0]), abs_tol=1e-9)
