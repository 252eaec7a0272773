"""Makes `engine` another name for `spectralq.engine`, so that a process holds one copy of the engine.

Two copies would refuse each other's models. Classes and functions always carry the installed name, so what
a checkout pickles can be read by a worker that has only the installed package.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType


class _AliasImporter(MetaPathFinder, Loader):
    """Answers `import engine.x` with the module `spectralq.engine.x`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_alias = name.startswith("engine.") and name != "engine.__main__"
        return ModuleSpec(name, self) if is_alias else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"spectralq.{module.__name__}")


def install() -> None:
    """Use the `spectralq.engine` that is already imported, or else import this folder under that name."""
    if "spectralq.engine" not in sys.modules:
        empty_package = module_from_spec(ModuleSpec("spectralq", None, is_package=True))
        package = sys.modules.setdefault("spectralq", empty_package)
        package.__path__ = [str(Path(__file__).resolve().parents[1])]
    import_module("spectralq.engine")
    # Importing `engine.roots.newton` afresh would put that module in the place of the function `roots.newton`.
    loaded = [name for name in list(sys.modules) if name.startswith("spectralq.engine")]
    sys.modules.update({name.removeprefix("spectralq."): sys.modules[name] for name in loaded})
    sys.meta_path.insert(0, _AliasImporter())
