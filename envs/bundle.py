"""A build hook that puts the workflow into the wheel, for `kernel-ngrc run`."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = ("Snakefile", "config", "docs/files.md", "envs/environment.yaml", "profiles", "workflow")


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":  # an editable install uses the checkout's own files
            build_data["force_include"] |= {name: f"kernel_ngrc/bundle/{name}" for name in BUNDLED}
