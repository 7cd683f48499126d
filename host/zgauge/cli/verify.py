"""`zgauge verify`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zgauge.cli.console import print_notes, progress_bar
from zgauge.cli.options.board import board_options, notify
from zgauge.cli.options.reading import reading_options
from zgauge.cli.options.settings import Settings, optional_profile, set_option
from zgauge.errors import InputError
from zgauge.files.writing import check_outputs
from zgauge.readers import ReadOptions

if TYPE_CHECKING:
    from zgauge.verification.checks import Check, Verdict


def _choose(
    log: Path | None, source: str | None, settings: Settings, reading: ReadOptions, bars: ExitStack
) -> list["Check"]:
    from zgauge.gauging.matching import match_profile
    from zgauge.readers import read_log
    from zgauge.verification import gauge, vectors

    profile = optional_profile(source, settings)
    if source is None or profile is None:
        if log:
            raise InputError("--log needs --profile: a profile file or a bundled name")
        return vectors.built_in_checks()
    if log is None:
        return vectors.profile_checks(Path(source).stem, profile)
    with progress_bar("Reading") as progress:
        rows = read_log(log, reading, progress)
    print_notes(rows.notes, rows.name)
    profile, notes = match_profile(rows, profile)
    print_notes(notes)
    advance = bars.enter_context(progress_bar("Verifying"))
    return [gauge.log_check(rows, profile, advance)]


def _print(verdict: "Verdict") -> None:
    click.echo(f"{'pass' if verdict.passed else 'FAIL'}  {verdict.name:<32} {verdict.detail}")


@click.command("verify")
@board_options
@click.option("--log", type=Path, metavar="FILE", help="Follow this log instead of the vectors.")
@click.option("--profile", metavar="PROFILE", help="A file or a bundled name; needed with --log.")
@set_option
@click.option("--junit", type=Path, metavar="FILE", help="Write a JUnit XML report.")
@reading_options
def command(
    board: str,
    port: str | None,
    log: Path | None,
    profile: str | None,
    settings: Settings,
    junit: Path | None,
    reading: ReadOptions,
) -> None:
    """Check that a board computes the same bits as this computer.

    Built-in vectors cover every part of the core; with --profile alone, they cover that profile.
    The results must also be close to the float model's. The board's stored profile and state are
    left as they are. A mismatch exits with 1.
    """
    from zgauge.verification.checks import verify
    from zgauge.verification.junit import write_junit

    check_outputs([junit], [log, profile])
    verdicts = []
    with ExitStack() as bars:
        for verdict in verify(board, port, _choose(log, profile, settings, reading, bars), notify):
            bars.close()
            verdicts.append(verdict)
            if verdict.error is None:
                _print(verdict)
    if junit:
        write_junit(verdicts, f"zgauge.verify.{board}", junit)
    if verdicts[-1].error:
        raise verdicts[-1].error
    passed = sum(verdict.passed for verdict in verdicts)
    where = f"{board} at {port}" if port else f"the emulated {board} board"
    click.echo(f"{passed} of {len(verdicts)} checks passed on {where}")
    if passed < len(verdicts):
        raise SystemExit(1)
