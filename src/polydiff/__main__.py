"""``python -m polydiff`` lists the installed bases and adapters, and who provides each."""

from importlib import metadata

from . import __version__, plugins
from .kernels.dispatch import COMPILED


def _status(entry: metadata.EntryPoint, rivals: list[metadata.EntryPoint]) -> str:
    if len(rivals) > 1 and not plugins.is_built_in(entry):
        taken = any(map(plugins.is_built_in, rivals))
        return "ignored: the name is built in" if taken else "conflict: the name is claimed twice"
    try:
        plugins.load(entry)
    except plugins.PluginError as error:
        return f"broken: {error}"
    return ""


def main() -> None:
    """Print the list."""
    lines = [f"polydiff {__version__}", f"kernels: {'compiled' if COMPILED else 'numpy'}"]
    for title, group in (("bases", plugins.BASES), ("adapters", plugins.ADAPTERS)):
        lines.append(f"\n{title}:")
        for name, entries in plugins.claims(group).items():
            for entry in entries:
                line = f"  {name:<23} {plugins.provider(entry):<12} {_status(entry, entries)}"
                lines.append(line.rstrip())
    print("\n".join(lines))


if __name__ == "__main__":
    main()
