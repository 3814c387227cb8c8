"""Stops a build from a checkout without symbolic links, which would give a broken package."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RequireLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for name in ("flows", "sql", "expectations"):
            if not Path(self.root, "capfirm", name).is_dir():
                self.app.abort(
                    f"capfirm/{name} should be a symbolic link to {name}/. Clone with `git clone "
                    "-c core.symlinks=true` (on Windows, in Developer Mode), or install a wheel."
                )
