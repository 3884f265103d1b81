"""The models and configs that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def _by_name(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}


def models() -> dict[str, Path]:
    return _by_name(_PACKAGE / "models" / "builtin")


def configs() -> dict[str, Path]:
    """A wheel holds the configs inside the package; a checkout holds them beside it."""
    return _by_name(_PACKAGE / "configs") or _by_name(_PACKAGE.parent / "configs")
