"""Released names of methods and properties that have since been given better ones."""

import inspect
from collections.abc import Mapping
from operator import attrgetter
from typing import Any, ClassVar


class FormerNames:
    """Keeps a released name working beside its successor, both to call and to override.

    A class lists its own in `_former_names`, as {former: present}, and defines only the present ones.
    """

    _former_names: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        defined = dict(vars(cls))
        for base in cls.__mro__:
            for former, present in vars(base).get("_former_names", {}).items():
                if present in defined and former not in defined:
                    setattr(cls, former, defined[present])
                elif former in defined and present not in defined:
                    is_method = inspect.isfunction(defined[former])
                    setattr(cls, present, defined[former] if is_method else property(attrgetter(former)))
