import cmath
import math

import numpy as np
import pytest

from support.exports import (
    HERTZ,
    OHMS,
    PLAIN,
    assert_is_the_spectrum,
    said,
    save,
    spectrum_text,
)
from zgauge.errors import InputError
from zgauge.readers import ReadOptions, read_log, read_spectra

BDF = "Frequency / Hz,Real Impedance / ohm,Imaginary Impedance / ohm"


def parts(f, z):
    return f"{f},{z.real},{z.imag}"


def degrees(z):
    return math.degrees(cmath.phase(z))


EXPORTS = {
    "bdf machine names": spectrum_text(
        "frequency_hertz,real_impedance_ohm,imaginary_impedance_ohm", parts
    ),
    "no header": spectrum_text("", parts),
    "no header, decimal commas": spectrum_text("", parts).replace(",", ";").replace(".", ","),
    "biologic": spectrum_text(
        "EC-Lab ASCII FILE\nNb header lines : 3\n"
        "freq/Hz\tRe(Y)/Ohm-1\tIm(Y)/Ohm-1\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\ttime/s\t<Ewe>/V\t<I>/mA\t",
        lambda f, z: f"{f}\t9\t9\t{z.real}\t{-z.imag}\t{abs(z)}\t1\t3.7\t0".replace(".", ","),
    ),
    "biologic without parts": spectrum_text(
        "freq/Hz\tPhase(Y)/deg\t|Z|/Ohm\tPhase(Z)/deg\tx\tR/Ohm",
        lambda f, z: f"{f}\t9\t{abs(z)}\t{degrees(z)}\t0.5\t9",
    ),
    "gamry, aborted": spectrum_text(
        "EXPLAIN\nOCVCURVE\tTABLE\t1\n\tPt\tT\tVf\tVm\n\t#\ts\tV vs. Ref.\tV\n\t0\t1\t3.7\t3.7\n"
        "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZrealDrCor\tIdc\tVdc\n"
        "\t#\ts\tHz\tohm\tohm\tV\tohm\tA\tV",
        lambda f, z: f"\t0\t1\t{f}\t{z.real}\t{z.imag}\t1\t9\t0\t3.7",
    )
    + "EXPERIMENTABORTED\tTOGGLE\tT\tExperiment Aborted\nFRACURVE\tTABLE\t2\n"
    "\tPt\tT\tV\tI\tOverload\n\t#\tS\tV\tA\tbits\n\t0\t20\t0.1\t0.1\t...\n\t1\t21\t0.2\t0.2\t...\n",
    "zplot": spectrum_text(
        "ZPLOT2 ASCII\n  Freq(Hz)\tAmpl\tTime(Sec)\tZ'(a)\tZ''(b)\nEnd Comments",
        lambda f, z: f"{f}\t0.01\t2\t{z.real}\t{z.imag}",
    ),
    "zview": spectrum_text(
        '"ZPlotW Data File: Version 3.2c"\n0,3,0,1,1000,0.1\n21\n'
        "\"  Freq (Hz)    Ampl     Time(Sec)   Z'(a)    Z''(b)    GD\"",
        lambda f, z: f"{f}, 0.01, 2, {z.real}, {z.imag}, 0",
    ),
    "autolab nova": spectrum_text(
        "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°);Time (s)",
        lambda f, z: f"1;{f};{z.real};{-z.imag};{abs(z)};{-degrees(z)};1".replace(".", ","),
    ),
    "versastudio": spectrum_text(
        "<Segment1>\nDefinition=Segment #, E(V), I(A), Elapsed Time(s), Frequency(Hz), E Real, "
        "E Imag, Z Real, Z Imag, Z2 Real, 0\n0,3.7,0,1,0,0,0,0,0,0",
        lambda f, z: f"1,3.7,0,2,{f},9,9,{z.real},{z.imag},0",
    )
    + "</Segment1>\n",
    "ch instruments": spectrum_text(
        "A.C. Impedance\nInit E (V) = 0\n\nFreq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n",
        lambda f, z: f"{f}, {z.real}, {z.imag}, {abs(z)}, {degrees(z)}",
    ),
    "hioki, in quotes": spectrum_text(
        '"Frequency(Hz),R(ohm),X(ohm),V(V),T(deg C),Range(Ohm)"',
        lambda f, z: f'"{parts(f, z)},3.3,20,0.3"',
    ),
    "digatron": spectrum_text(
        "ID;7\n\nTime Stamp;Status;Voltage;Current;AhAccu;SetFreq;ActFreq;Zreal1;Zimg1;\n"
        ";;[V];[A];[Ah];[EIS];[EIS];[EIS];[EIS];\n4/27/2017 8:52:52 AM;PAU;3.7;0;0;;;;;",
        lambda f, z: f"4/27/2017 8:53:00 AM;EIS;3.7;0;0;9;{f};{z.real * 1e3};{z.imag * 1e3};",
    ),
    "milliohms and kilohertz": spectrum_text(
        "f [kHz]  Re Z [mΩ]  −Im Z [mΩ]", lambda f, z: f"{f / 1e3} {z.real * 1e3} {-z.imag * 1e3}"
    ),
    "unmarked minus": spectrum_text("f,Zre,Zim", lambda f, z: parts(f, z.conjugate())),
    "minus phase": spectrum_text("f,|Z|,-Phase", lambda f, z: f"{f},{abs(z)},{-degrees(z)}"),
    "unmarked radians": spectrum_text(
        "f,Zmod,Phase", lambda f, z: f"{f},{abs(z)},{cmath.phase(z)}"
    ),
}


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_spectra(save(tmp_path, text), ReadOptions(**options))


@pytest.mark.parametrize("change", [str, str.upper, str.lower])
@pytest.mark.parametrize("vendor", EXPORTS)
def test_export_reads_without_options(read, vendor, change):
    (spectrum,) = read(change(EXPORTS[vendor]))
    assert_is_the_spectrum(spectrum)


@pytest.mark.parametrize(
    ("vendor", "words"),
    [
        ("versastudio", "no frequency at line 3"),
        ("unmarked minus", "its sign is reversed"),
        ("unmarked radians", "radians"),
        ("no header", "no header"),
    ],
)
def test_conclusions_are_stated(read, vendor, words):
    assert said(read(EXPORTS[vendor])[0], words)


def rows(order, prefix=""):
    return "".join(f"{prefix}{parts(HERTZ[k], OHMS[k])}\n" for k in order)


DOWN, UP = list(range(21)), list(range(20, -1, -1))
SHUFFLED = np.random.default_rng(1).permutation(21).tolist()


@pytest.mark.parametrize(
    ("body", "lengths"),
    [
        (rows(DOWN * 3), [21, 21, 21]),
        (rows(UP + UP[:9]), [21, 9]),
        (rows(DOWN + UP), [21, 21]),
        (rows(DOWN) + BDF + "\n" + rows(DOWN[5:]), [21, 16]),
        (rows(SHUFFLED), [21]),
        (rows(SHUFFLED * 2), [21, 21]),
        (rows([0, 10, 20] * 3), [3, 3, 3]),
        (rows([*DOWN[:9], 10, 9, *DOWN[11:]]), [21]),
    ],
    ids=["repeats", "upward", "and back", "headers", "unsorted", "twice", "tones", "swap"],
)
def test_sweeps_are_told_apart_by_frequency(read, body, lengths):
    assert [len(spectrum.frequency_hz) for spectrum in read(f"{BDF}\n{body}")] == lengths


def test_sweeps_keep_their_labels(read):
    body = rows(DOWN, "a,0.9,10,") + rows(DOWN, "b,0.5,,")
    spectra = read(f"Sweep,SOC,Temp (C),{BDF}\n{body}")
    assert [(s.soc_pct, s.temperature_c) for s in spectra] == [(90, 10), (50, None)]


def test_a_label_that_comes_back_keeps_the_order_of_the_file(read):
    body = rows(DOWN, "1,90,") + rows(DOWN, "2,90,") + rows(DOWN, "1,80,")
    assert [s.soc_pct for s in read(f"z cycle,SOC,{BDF}\n{body}")] == [90, 90, 80]


def test_sweeps_mixed_by_sorting_are_gathered(read):
    body = "".join(rows([k], "80,") + rows([k], "20,") for k in DOWN)
    spectra = read(f"SOC / %,{BDF}\n{body}")
    assert [spectrum.soc_pct for spectrum in spectra] == [80, 20]
    assert_is_the_spectrum(spectra[1])


def test_an_incomplete_reading_is_reported(read):
    (spectrum,) = read(f"{BDF}\n{rows(DOWN[:3])}77,0.02,\n{rows(DOWN[3:])}")
    assert_is_the_spectrum(spectrum)
    assert said(spectrum, "incomplete at line 5")


def test_bdf_sign_is_trusted_with_a_warning(read):
    text = spectrum_text(BDF, lambda f, z: parts(f, z.conjugate()))
    (spectrum,) = read(text)
    assert spectrum.impedance_ohm[-1].imag > 0
    assert said(spectrum, "--imaginary-sign")
    assert_is_the_spectrum(read(text, imaginary_sign="capacitive-positive")[0])


def test_an_inductive_sweep_at_high_frequency_is_left_alone(read):
    (spectrum,) = read("f/Hz,Zre/ohm,Zim/ohm\n1e3,0.02,0.001\n3e3,0.02,0.003\n1e4,0.02,0.01\n")
    assert spectrum.impedance_ohm[0] == 0.02 + 0.001j
    assert not spectrum.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (spectrum_text("f,Zre,Zim", lambda f, z: f"{f},0.02,0.001"), "--imaginary-sign"),
        (spectrum_text("F (MHZ),ZRE,ZIM", parts), "--unit frequency="),
        (spectrum_text("f,Z' (ohm cm2),Z'' (ohm cm2)", parts), "--unit real="),
        (spectrum_text("", lambda f, z: f"{f},{abs(z)},{degrees(z)}"), "no header"),
        ("".join(f"{t},3.7,-1\n" for t in range(1, 200)), "no header"),
        (PLAIN, "a log without impedance"),
    ],
    ids=["sign", "prefix", "per area", "bare polar", "bare log", "log"],
)
def test_refusal_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_spectrum_is_not_a_log(tmp_path):
    with pytest.raises(InputError, match="an impedance spectrum, not a log"):
        read_log(save(tmp_path, spectrum_text(BDF, parts)))
