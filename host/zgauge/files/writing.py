"""Writing results so that nothing is lost: atomically, and never over another's file."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from zgauge.errors import InputError
from zgauge.files.ownership import is_own_output

PathLike = str | os.PathLike[str]
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_RUNNING: ContextVar[tuple[str, bool]] = ContextVar("command and --force", default=("", False))


@contextmanager
def replacing_only_own(command: str, force: bool) -> Iterator[None]:
    """Within this block, `check_outputs` refuses a file that `command` did not write.

    The command line enters it for each command in OWN_OUTPUTS.
    """
    token = _RUNNING.set((command, force))
    try:
        yield
    finally:
        _RUNNING.reset(token)


def is_forced() -> bool:
    """Was the running command given --force?"""
    return _RUNNING.get()[1]


def _spare_foreign(path: Path) -> None:
    command, force = _RUNNING.get()
    if command and not force and path.is_file() and not is_own_output(path, command):
        own = "a valid profile" if command.endswith("calibrate") else "its own earlier output"
        raise InputError(
            f"{path} holds measurements or other work, and `zgauge {command}` replaces only "
            f"{own}; choose another name, or pass --force"
        )


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would replace a file."""
    sources = [Path(path) for path in inputs if path is not None and Path(path).is_file()]
    seen: set[Path] = set()
    for path in (Path(path) for path in outputs if path is not None):
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if str(path) == "-":
            raise InputError("- is no file name; for standard output, write to /dev/stdout")
        if path.suffix.lower() in _WORKBOOKS:
            raise InputError(f"cannot write {path}: zgauge writes no workbooks; tables are .csv")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input of this command; choose another output name")
        _spare_foreign(path)
        if _target(path) in seen:
            raise InputError(f"{path} is named for two outputs; give each its own name")
        seen.add(_target(path))


def spare_measurements(output: Path | None, read: Callable[[Path], object]) -> None:
    """Refuse an output that `read` takes for an input, as the first file of `-o *.csv` is."""
    if output is None or not output.is_file() or is_forced():
        return
    try:
        read(output)
    except InputError:
        return
    raise InputError(f"{output} holds measurements; give -o another name, or delete the file")


def _target(path: PathLike) -> Path:
    """Follow links. Unlike Path.resolve, this raises nothing on a loop of them."""
    return Path(os.path.realpath(path))


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device such as /dev/stdout
        yield Path(path)
        return
    target = _target(path)
    scratch = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)
