"""Start a case from a bundled study."""

from pathlib import Path

from ..cases import CaseError
from ..cases.reading import bundled_path


def new(study: str, file: str | Path | None = None) -> Path:
    """Copy a bundled study, with its comments, to a file that does not exist yet.

    Parameters
    ----------
    study
        The name of a bundled study, as `agrifem list` gives it.
    file
        The new file, or a folder for it; by default `STUDY.toml` in the working folder.
    """
    source = bundled_path(study)
    target = Path(file or source.name)
    if target.is_dir():
        target /= source.name
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as stream:
            stream.write(source.read_bytes())
    except FileExistsError:
        raise CaseError(
            "already exists: give another file name", file=target, code="file-exists"
        ) from None
    except OSError as error:
        raise CaseError(
            f"cannot be written ({error.strerror}): try elsewhere", file=target, code="cannot-write"
        ) from None
    return target
