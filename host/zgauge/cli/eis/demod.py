"""`zgauge eis demod`."""

import functools
from pathlib import Path

import click
import numpy as np

from zgauge.cli.console import figure, print_notes
from zgauge.cli.options.numbers import Between
from zgauge.cli.options.plotting import plot_option
from zgauge.cli.options.reading import reading_options
from zgauge.data import Spectrum
from zgauge.files.writing import check_outputs, spare_measurements
from zgauge.impedance.measuring.recordings import Recording, measure_recording
from zgauge.impedance.measuring.waveform_file import read_waveform
from zgauge.readers import ReadOptions, write_spectra

_OHMS = Between(1e-6, 2000)


@click.command("demod")
@click.argument("files", nargs=-1, required=True, type=Path, metavar="WAVEFORM...")
@click.option(
    "--frequency-hz",
    type=Between(1e-6, 1e9),
    help="The tone, within 3 %. Default: the strongest in the current.",
)
@click.option(
    "--resistor",
    "resistor_files",
    multiple=True,
    type=Path,
    metavar="WAVEFORM",
    help="Calibrate by this recording of a resistor; give one for each tone.",
)
@click.option("--resistor-ohm", type=_OHMS, help="That resistor's value.")
@click.option("--scale-ohm", type=_OHMS, help="Without a resistor: what equal ADC codes stand for.")
@click.option("--bits", type=click.IntRange(2, 16), help="Of the ADC, to tell when codes clip.")
@click.option("--sample-rate-hz", type=Between(1e-6, 1e12), help="Overrides the time column.")
@click.option(
    "--max-uncertainty-pct",
    default=1.0,
    show_default=True,
    type=Between(0.001, 100),
    help="Refuse a noisier result.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write the tones as one spectrum.")
@plot_option("Draw the waveforms")
@reading_options
def command(
    files: tuple[Path, ...],
    frequency_hz: float | None,
    resistor_files: tuple[Path, ...],
    resistor_ohm: float | None,
    scale_ohm: float | None,
    bits: int | None,
    sample_rate_hz: float | None,
    max_uncertainty_pct: float,
    output: Path | None,
    plot: Path | None,
    reading: ReadOptions,
) -> None:
    """Find the impedance in recorded ripple, with the C demodulator.

    A WAVEFORM has evenly spaced rows of time, voltage and current, in volts and amperes or as ADC
    codes. Exits 1 with the reason if it clips, has no tone or is too noisy.
    """
    if bool(resistor_files) != (resistor_ohm is not None):
        raise click.UsageError("--resistor and --resistor-ohm go together")
    if resistor_files and scale_ohm:
        raise click.UsageError("give --resistor or --scale-ohm, not both")
    check_outputs([output, plot], files + resistor_files)
    read = functools.partial(
        read_waveform, options=reading, bits=bits, sample_rate_hz=sample_rate_hz
    )
    spare_measurements(output, read)
    waveforms, resistors = list(map(read, files)), list(map(read, resistor_files))
    if plot:  # first, because it shows why a waveform is refused
        from zgauge.plots.waveforms import plot_waveforms

        plot_waveforms(waveforms, plot)
    calibration = resistors, resistor_ohm or 0.0, scale_ohm, max_uncertainty_pct / 100
    found = [measure_recording(waveform, frequency_hz, *calibration) for waveform in waveforms]
    if output:
        tones_hz = np.array([recording.tone_hz for recording in found])
        impedance_ohm = np.array([recording.measurement.impedance_ohm for recording in found])
        write_spectra([Spectrum(tones_hz, impedance_ohm)], output)
    for recording in found:
        print_notes(recording.notes, recording.waveform.name)
        click.echo(_line(recording))


def _line(recording: Recording) -> str:
    z = 1e3 * recording.measurement.impedance_ohm
    return (
        f"{recording.waveform.name}: {recording.tone_hz:.5g} Hz, Z = {z.real:.6g} {z.imag:+.6g}j "
        f"mohm = {abs(z):.6g} mohm at {np.angle(z, deg=True):.3f} deg, "
        f"uncertainty {figure(100 * recording.measurement.uncertainty, 2)} %"
    )
