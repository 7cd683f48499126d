"""`zgauge reproduce`."""

from pathlib import Path

import click

from zgauge.cli.options.plotting import plot_option
from zgauge.files.writing import check_outputs
from zgauge.papers import PAPERS, reproduce


@click.command("reproduce")
@click.argument("papers", nargs=-1, type=click.Choice(PAPERS))
@plot_option("Draw each paper's curves")
def command(papers: tuple[str, ...], plot: Path | None) -> None:
    """Recompute the results of the papers behind the gauge.

    Each is printed beside the paper's figure, with misprints, shortfalls and whatever had to be
    assumed. The default is every paper.
    """
    check_outputs([plot], [])
    reports = []
    for paper in papers or PAPERS:
        reports.append(reproduce(paper))
        click.echo(f"{reports[-1]}\n")
    if plot:
        from zgauge.plots.papers import plot_reports

        plot_reports(reports, plot)
