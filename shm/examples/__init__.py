"""Structure files that ship with the package."""

from importlib.resources import files

__all__ = ["example_names", "example_text"]


def example_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml"))


def example_text(name: str) -> str:
    if name not in example_names():
        # Not at the top, because the example of an outside solver starts here for each of its runs.
        from shm.structure.problems import suggestion

        raise ValueError(f"There is no example '{name}'. {suggestion(name, example_names())}")
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
