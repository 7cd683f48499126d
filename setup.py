"""Maps the four folders to packages, compiles the binding and ships the C sources."""

import shutil
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

ROOTS = {
    "zgauge": "host",
    "zgauge_hil": "hil",
    "zgauge_model": "firmware_model",
    "zgauge_profile": "firmware_model",
    "zgauge_core": "c_core",
}
# `zgauge export` and `zgauge firmware build` need these in an installed package too.
SHIPPED = {
    "c_core/include": "zgauge_core/_sources/include",
    "c_core/src": "zgauge_core/_sources/src",
    "c_core/platforms": "zgauge_core/_sources/platforms",
    "c_core/CMakeLists.txt": "zgauge_core/_sources/CMakeLists.txt",
    "LICENSE": "zgauge_core/_sources/LICENSE",
    "hil/firmware": "zgauge_hil/_firmware",
}


class BuildWithSources(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        for source, target in SHIPPED.items():
            destination = Path(self.build_lib, target)
            destination.parent.mkdir(parents=True, exist_ok=True)
            if Path(source).is_dir():
                shutil.rmtree(destination, ignore_errors=True)
                shutil.copytree(source, destination)
            else:
                shutil.copyfile(source, destination)


setup(
    packages=[name for folder in set(ROOTS.values()) for name in find_packages(folder)],
    package_dir={name: f"{folder}/{name}" for name, folder in ROOTS.items()},
    package_data={"": ["py.typed", "*.toml", "*/*.toml"]},
    include_package_data=False,
    cffi_modules=["c_core/build_binding.py:builder"],
    cmdclass={"build_py": BuildWithSources},
)
