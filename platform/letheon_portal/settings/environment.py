"""The reader of environment variables."""

import os
from typing import Any

import environ

LOOPBACK = ["127.0.0.1", "localhost", "[::1]"]


class Env(environ.Env):  # type: ignore[misc]
    """A variable that is left empty, as in a file of settings, has its default."""

    def get_value(
        self, var: str, cast: Any = None, default: Any = environ.Env.NOTSET, **options: Any
    ) -> Any:
        if default is not self.NOTSET and not os.environ.get(var):
            return default
        return super().get_value(var, cast, default, **options)


env = Env()
