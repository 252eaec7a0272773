"""The lessons, in order. Each module here defines one as LESSON, and the module's name identifies it in links."""

import importlib
import pkgutil

from ui.views.lessons.lesson import Lesson

_BY_NAME = {
    module.name.replace("_", "-"): importlib.import_module(f"{__name__}.{module.name}").LESSON
    for module in pkgutil.iter_modules(__path__)
}
LESSONS: dict[str, Lesson] = dict(sorted(_BY_NAME.items(), key=lambda item: item[1].number))
