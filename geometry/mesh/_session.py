"""The one place that starts and stops Gmsh."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._errors import MeshingError

DEBIAN_LIBRARIES = "libglu1-mesa libgl1 libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1"

_lock = threading.RLock()  # Gmsh has one global state.


@contextmanager
def gmsh_session() -> Iterator[Any]:
    """Yield the `gmsh` module with an empty model, and turn its failures into `MeshingError`."""
    try:
        import gmsh  # Here, so that everything else works without Gmsh's system libraries.
    except OSError as error:
        raise MeshingError(
            f"Gmsh cannot load ({error}). On Debian or Ubuntu, run: "
            f"sudo apt-get install {DEBIAN_LIBRARIES}",
            code="missing-library",
        ) from error
    with _lock:
        if gmsh.isInitialized():
            raise MeshingError(
                "Gmsh is already in use in this program: call gmsh.finalize() before agrifem meshes"
            )
        # Gmsh's signal handler cannot be installed off the main thread.
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.option.setNumber("General.NumThreads", 1)  # Threads make the mesh vary by run.
            gmsh.option.setNumber("Geometry.OCCParallel", 1)
            yield gmsh
        except Exception as error:
            if type(error) is Exception:  # Gmsh raises nothing more specific.
                raise MeshingError(f"Gmsh failed: {error}") from error
            raise
        finally:
            gmsh.finalize()
