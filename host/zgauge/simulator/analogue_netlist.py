"""The designed front end as a SPICE netlist."""

import math

from zgauge.simulator.analogue_parts import OPEN_LOOP_GAIN, BandPass, WienBridge

_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg"}


def engineering(value: float) -> str:
    """Write a part's value as SPICE and schematics do: 4.7n, 15k, 1.2Meg."""
    power = min(max(3 * math.floor(math.log10(value) / 3 + 1e-9), -12), 6)
    return f"{value / 10.0**power:.7g}{_PREFIXES[power]}"


def parts_list(bridge: WienBridge, band_pass: BandPass) -> list[tuple[str, str, str]]:
    """Return each chosen part's name in the netlist, its value and its place."""
    parts = [
        ("R1 R2", bridge.resistor_ohm, "oscillator: Wien bridge"),
        ("C1 C2", bridge.capacitor_f, "oscillator: Wien bridge"),
        ("R11", band_pass.input_ohm, "band-pass: input to junction"),
        ("R12", band_pass.ground_ohm, "band-pass: junction to ground"),
        ("R13", band_pass.feedback_ohm, "band-pass: inverting input to output"),
        ("C11", band_pass.output_f, "band-pass: junction to output"),
        ("C12", band_pass.inverting_f, "band-pass: junction to inverting input"),
    ]
    return [(name, engineering(value), place) for name, value, place in parts]


def netlist(bridge: WienBridge, band_pass: BandPass) -> str:
    """Return a netlist of both circuits that measures their frequencies when it is run."""
    centre_hz, bandwidth_hz, _ = band_pass.figures()
    reach = 1 + 3 * bandwidth_hz / centre_hz
    period_s = 1 / bridge.frequency_hz
    resistor, capacitor = engineering(bridge.resistor_ohm), engineering(bridge.capacitor_f)
    return f"""\
* Impedance front end for {centre_hz:.4g} Hz, from zgauge frontend. Run it with: ngspice -b FILE

* An op-amp with one pole and a gain-bandwidth product of {engineering(band_pass.gbw_hz)}Hz.
.subckt opamp plus minus out
G1 0 pole plus minus 1
R1 pole 0 {engineering(OPEN_LOOP_GAIN)}
C1 pole 0 {1 / (2 * math.pi * band_pass.gbw_hz):.7g}
E1 out 0 pole 0 1
.ends

* A Wien-bridge oscillator. The diodes lower its gain from 3.1 to 3 as the amplitude grows.
R1 tone series {resistor}
C1 series plus {capacitor}
R2 plus 0 {resistor}
C2 plus 0 {capacitor} ic=0.05
R3 minus 0 10k
R4 minus limit 11k
R5 limit tone 10k
D1 limit tone small
D2 tone limit small
X1 plus minus tone opamp
.model small D(is=2n n=1.8)

* A multiple-feedback band-pass. Build two: one for the voltage and one for the current.
V1 in 0 dc 0 ac 1
R11 in junction {engineering(band_pass.input_ohm)}
R12 junction 0 {engineering(band_pass.ground_ohm)}
R13 inverting out {engineering(band_pass.feedback_ohm)}
C11 junction out {engineering(band_pass.output_f)}
C12 junction inverting {engineering(band_pass.inverting_f)}
X2 0 inverting out opamp

.control
ac lin 2001 {centre_hz / reach:.6g} {centre_hz * reach:.6g}
meas ac centre_hz when vi(out)=0
meas ac gain max vm(out)
tran {period_s / 200:.4g} {60 * period_s:.4g} 0 {period_s / 200:.4g} uic
meas tran ten_periods_s trig v(tone) val=0 rise=40 targ v(tone) val=0 rise=50
meas tran tone_peak_v max v(tone) from={50 * period_s:.4g}
let tone_hz = 10 / ten_periods_s
print tone_hz
quit
.endc
.end
"""
