"""Bases and adapters, found through entry points. Built-in ones are found like any other."""

import difflib
import os
import re
import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import metadata
from numbers import Integral
from typing import Any

from .bases.basis import Basis
from .checks.errors import warn
from .contract.space import Space
from .numbers import Array

# The group of entry points under which a package registers a basis.
BASES = "polydiff.bases"

# The group of entry points under which a package registers an adapter.
ADAPTERS = "polydiff.adapters"


class PluginError(RuntimeError):
    """A plugin cannot be used: it is broken, or two distributions claim its name.

    Examples
    --------
    >>> try:
    ...     basis = polydiff.basis("legendre", 3)
    ... except polydiff.PluginError as error:
    ...     print("install it again:", error)
    """

    __module__ = "polydiff"


class PluginWarning(UserWarning):
    """A plugin was passed over.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", polydiff.PluginWarning)  # to stop at a broken adapter
    ...     basis, c = polydiff.adapt(np.polynomial.Legendre([1, 2]))
    """

    __module__ = "polydiff"


# Few distributions have plugins, and the size only bounds the memory.
@lru_cache(maxsize=64)
def _field(distribution: metadata.Distribution, key: str) -> str | None:
    try:
        values = distribution.metadata.get_all(key)  # Parses the whole file each time.
    except Exception:
        return None
    return str(values[0]) if values else None


def installed_version() -> str:
    """Return the version of polydiff, passing over any record that is left empty."""
    records = metadata.distributions(name="polydiff")
    return next(filter(None, (_field(record, "Version") for record in records)), "0.0.0")


def provider(entry: metadata.EntryPoint) -> str:
    """Return the name of the distribution that registers an entry."""
    return (entry.dist and _field(entry.dist, "Name")) or "an unknown distribution"


def _search_state() -> tuple[Any, ...]:
    """Return what changes when a distribution is installed, removed or put on the path."""

    def changed(folder: str) -> int | None:
        try:
            return os.stat(folder or ".").st_mtime_ns
        except OSError:
            return None

    return metadata.distributions, *((folder, changed(folder)) for folder in sys.path)


# Room for both groups, in the present state of the path and in one more.
@lru_cache(maxsize=4)
def _scan(group: str, state: tuple[Any, ...]) -> dict[str, list[metadata.EntryPoint]]:
    entries_by_name: dict[str, list[metadata.EntryPoint]] = {}
    seen = set()
    # One by one, since `metadata.entry_points` fails as a whole on any broken record.
    for distribution in metadata.distributions():
        try:
            entries = distribution.entry_points.select(group=group)
        except Exception as error:
            owner = _field(distribution, "Name") or "a distribution"
            warn(f"the entry points of {owner} are malformed, and ignored: {error}", PluginWarning)
            continue
        name = _field(distribution, "Name") if entries else ""
        if name is None:
            names = ", ".join(sorted(entries.names))
            warn(f"the plugin {names} has no METADATA, and is ignored; reinstall it", PluginWarning)
            continue
        # A package may be on the path twice, with its name spelled in two ways.
        key = re.sub(r"[-_.]+", "-", name).lower()
        if key not in seen:
            seen.add(key)
            for entry in entries:
                entries_by_name.setdefault(entry.name, []).append(entry)
    return dict(sorted(entries_by_name.items()))


def claims(group: str) -> dict[str, list[metadata.EntryPoint]]:
    """Return the entries for each name. This reads metadata and imports nothing."""
    return _scan(group, _search_state())


def is_built_in(entry: metadata.EntryPoint) -> bool:
    """Tell whether polydiff itself registers an entry."""
    return provider(entry) == "polydiff"


def choose(entries: list[metadata.EntryPoint]) -> metadata.EntryPoint:
    """Return the one entry that holds a name."""
    name, built_in = entries[0].name, [entry for entry in entries if is_built_in(entry)]
    outsiders = " and ".join(sorted(provider(entry) for entry in entries if not is_built_in(entry)))
    if built_in and outsiders:
        warn(
            f"{outsiders} tried to take over the built-in name {name!r}, and is ignored",
            PluginWarning,
        )
    elif not built_in and len(entries) > 1:
        raise PluginError(f"the name {name!r} is claimed by {outsiders}; uninstall all but one")
    return (built_in or entries)[0]


def load(entry: metadata.EntryPoint) -> Callable[..., Any]:
    """Import an entry."""
    try:
        loaded: Callable[..., Any] = entry.load()
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"the plugin {entry.name!r} from {provider(entry)} failed to load: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not callable(loaded):
        raise PluginError(
            f"the plugin {entry.name!r} from {provider(entry)} is not callable: {loaded!r}"
        )
    return loaded


def available_bases() -> list[str]:
    """Return the names of all installed bases, sorted. No plugin is imported.

    Examples
    --------
    >>> "legendre" in polydiff.available_bases()
    True
    """
    return list(claims(BASES))


def basis(name: str, /, *args: Any, **kwargs: Any) -> Basis:
    """Make a basis by its entry-point name. Only that plugin is imported.

    Parameters
    ----------
    name : str
        One of `available_bases`.
    *args, **kwargs
        The arguments of that basis. For "lagrange", "newton" and "hermite_interpolation", a degree
        in place of the nodes, by position or as `degree`, picks well-conditioned ones.

    Raises
    ------
    ValueError
        If no basis has that name.
    PluginError
        If the plugin fails to import, returns no `Basis`, or shares its name with another.

    Examples
    --------
    >>> polydiff.basis("jacobi", 4, 0.5, 1.5, domain=(0, 2))
    Jacobi(4, 0.5, 1.5, domain=(0, 2))
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, got {name!r}")
    known = claims(BASES)
    if name not in known:
        nearest = difflib.get_close_matches(name.lower(), known, n=1)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        choices = ", ".join(known) or "none, because polydiff is not installed"
        raise ValueError(f"unknown basis {name!r}{hint}; the installed bases are {choices}")
    entry = choose(known[name])
    make = load(entry)
    has_degree = isinstance(args[0], Integral) if args else "degree" in kwargs
    if has_degree and is_built_in(entry):
        make = getattr(make, "_of_degree", make)
    result = make(*args, **kwargs)
    if not isinstance(result, Basis):
        raise PluginError(
            f"the plugin {name!r} from {provider(entry)} returned {type(result).__name__}, "
            "not a polydiff.Basis"
        )
    return result


def adapt(obj: Any) -> tuple[Basis | Any, Array]:
    """Return the basis and the coefficients of any polynomial that an installed adapter accepts.

    A `Function` gives its own pair. Built-in adapters are asked first. A broken one is passed
    over with a `PluginWarning`.

    Raises
    ------
    TypeError
        If no adapter accepts `obj`.

    Examples
    --------
    >>> polydiff.adapt(np.polynomial.Legendre([1, 2]))
    (Legendre(1), array([1., 2.]))
    """
    if hasattr(type(obj), "_inner_breaks"):  # A `Function` is such a pair already.
        return obj.space, obj.coef.copy()
    known = claims(ADAPTERS)
    for entries in sorted(known.values(), key=lambda group: not any(map(is_built_in, group))):
        try:
            entry = choose(entries)
            adapter = load(entry)
        except PluginError as error:
            warn(str(error), PluginWarning)
            continue
        result = adapter(obj)
        if result is NotImplemented:
            continue
        is_pair = isinstance(result, tuple) and len(result) == 2
        if not (is_pair and isinstance(result[0], Space)):
            raise PluginError(
                f"the adapter {entry.name!r} from {provider(entry)} returned "
                f"{type(result).__name__}, not a pair of a polydiff.Basis and its coefficients"
            )
        return result[0], result[1]
    raise TypeError(
        f"no adapter accepts an object of type {type(obj).__name__}; "
        f"the installed adapters are {', '.join(known)}"
    )
