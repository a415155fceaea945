"""What a sensor looks at: pictures, sequences, arrays and built-in patterns."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photosite.errors import InputError, unknown_name
from photosite.sensors.scenes.files import frames_at, frames_of_array
from photosite.sensors.scenes.patterns import PATTERNS
from photosite.sensors.scenes.scene import Scene

__all__ = ["Scene", "SceneLike", "open_scene"]

SceneLike = Scene | str | Path | NDArray[Any]


def open_scene(source: SceneLike) -> Scene:
    """A pattern's name, a file, a folder, or an array that is read as a .npy file would be.

    A bad header raises InputError here; bad pixels do when they are read, or in `Scene.check`.
    """
    if isinstance(source, Scene):
        return source
    if isinstance(source, str) and source in PATTERNS:
        return PATTERNS[source]()
    if isinstance(source, np.ndarray):
        return Scene([frame.read for frame in frames_of_array(source)], "array")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"scene: a {type(source).__name__} is no scene. "
            "Allowed: a pattern's name, a path, a NumPy array or a Scene"
        )
    if isinstance(source, str) and not re.search(r"[./\\]", source) and not os.path.lexists(source):
        raise InputError(f"scene: no such file, and {unknown_name('pattern', source, PATTERNS)}")
    path = Path(source)
    frames = frames_at(path)
    name = os.fsencode(path.name or path.resolve().name).decode(errors="replace")
    return Scene([frame.read for frame in frames], name)
