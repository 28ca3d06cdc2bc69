"""Write docs/reference.md from the models that check a case."""

from pathlib import Path

from agrifem.workflows._reference import reference_page  # pyright: ignore[reportMissingImports]

if __name__ == "__main__":
    Path(__file__).parents[1].joinpath("docs/reference.md").write_text(reference_page(), "utf-8")
