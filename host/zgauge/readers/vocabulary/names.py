"""The header names that instruments and people use for each quantity.

A name is matched without its unit, letter case, spaces and punctuation; |x| is spelled absx and
<x> is meanx. Each is a regular expression, and the earlier of two names is preferred.
A name that ends in ! counts only beside a unit. NAME=UNIT has that unit where none is written.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    dimension: str
    names: str
    alternatives: int = 1
    """How many columns to read, where only their values can show which one is usable."""


_CELL = "(cell|batt?|battery|terminal|measured|meas|actual|act|lipo)"
_BATTERY = "(batt?|battery|cell|pack|lipo)"
_TEMP = "(temp|temperature)"
_CLOCK = "(boot|now|elapsed)"
_CAPACITY = "(capacity|cap|capacitance|ah|q)"

QUANTITIES = {
    "time": Quantity(
        "time",
        f"""testtime test! totaltime cumulativetime runtime prog(ram)?(time|duration) passedtime
        elapsed(time)? timeelapsed 总时间 测试时间 gesamtzeit programmdauer laufzeit
        time zeit temps 时间 duration uptime ({_CLOCK}|current)?millis=ms
        ({_CLOCK}|current)?micros=us ms(today|elapsed|since.+)=ms t
        (time)?(since)?{_CLOCK}! (sys)?ticks?!""",
    ),
    "step_time": Quantity(
        "time", "step(time|duration) tstep step! relativetime 工步时间 相对时间 schrittdauer"
    ),
    "date": Quantity(
        "time",
        """unix(time)?(stamp)? epoch(time)? date(and)?time(isostring)? (time|date)stamp dpt(time)?
        (absolute|abs|real|system|sys)time 绝对时间 系统时间 zeitstempel date datum 日期 ts""",
    ),
    "voltage": Quantity(
        "voltage",
        f"""voltage {_CELL}(voltage|volts?|potential) voltage{_CELL} (pack|total)(voltage|volts?)
        ecell meanecell ewe meanewe eweece (we1)?potential vf vol 电压 spannung tension
        (v|u|volts?)({_BATTERY}|meas)|[vu]t mv{_BATTERY}=mv {_BATTERY}! {_BATTERY}u busvoltage
        volts?! u v e""",
    ),
    "current": Quantity(
        "current",
        f"""current ({_CELL}|pack|we1)curr?(ent)? curr?(ent)?({_CELL}|pack) curr? 电流 strom courant
        i({_BATTERY}|meas) ma{_BATTERY}=ma {_BATTERY}! {_BATTERY}i amps?!
        avgcurrent i meani im""",
    ),
    "charge_current": Quantity("current", "(charge|charging|chg)current"),
    "discharge_current": Quantity("current", "(discharge|discharging|dchg)current"),
    "temperature": Quantity(
        "temperature",
        rf"""(surface|{_BATTERY}){_TEMP}t?\d* {_TEMP}(measured|{_BATTERY})?
        t({_BATTERY}|surf|surface) (aux|log|ntc)?{_TEMP}(c|t)?\d* (aux)?t\d! t1 温度 temperatur
        (batt|battery|cell|pack)t {_BATTERY}! ntc! t
        aux\d+! (ambient|chamber|environment|env|ev){_TEMP} t(amb|env) chambert""",
        alternatives=3,
    ),
    "charge": Quantity(
        "charge",
        f"""net(capacity|charge) qq[o0] ahbal=ah ahaccu=ah ah=ah {_CAPACITY} charge! 容量
        (step|cumulative)capacity ahstep=ah""",
    ),
    "charge_in": Quantity(
        "charge", f"(charge|charging|chg){_CAPACITY} {_CAPACITY}(charge|chg|cha) 充电容量"
    ),
    "charge_out": Quantity(
        "charge",
        f"(discharge|discharging|dchg|dis){_CAPACITY} {_CAPACITY}(discharge|dchg|dch) 放电容量",
    ),
    "state": Quantity(
        "label",
        """md command step(type|name|mode) state status (work)?mode direction chargedischarge cd
        工步类型 工步状态 状态 zustand type""",
        alternatives=3,
    ),
    "charger": Quantity(
        "switch",
        """charger(present|connected|on|plugged(in)?)? plugged(in)? externalpower
        (vbus|usb|ac)(present|connected|online) (is)?charging""",
    ),
    "step": Quantity("label", "step(count|number) step(index|id|no)? ns 工步号 schritt"),
    "frequency": Quantity("frequency", "actfreq=hz freq(uency)? frequenz 频率 f"),
    "real": Quantity(
        "impedance",
        """realimpedance impedancereal(part)? zreal1=mohm z'a=ohm re(al)?z zre(al)? zr z' zprime
        (impedance)?z' re(al)?(part)? z1 rs resistance r""",
    ),
    "imaginary": Quantity(
        "impedance",
        """imag(inary)?impedance impedanceimag(inary)?(part)? zimg1=mohm z''b=ohm
        im(g|ag|aginary)?z zim(g|ag|aginary)? zi z'' zdoubleprime (impedance)?z''
        im(g|ag|aginary)?(part)? z2 reactance xs x""",
    ),
    "magnitude": Quantity(
        "impedance",
        """abs(olute)?(z|impedance) z(mod|mag|abs|magnitude) (mod|mag)z
        (impedance)?(magnitude|modulus)(ohms)? mag mod impedance z""",
    ),
    "phase": Quantity(
        "angle",
        """phase(of)?z zphz=deg z(phase|angle) (impedance)?phase(angle)? impedancephasedegrees'=deg
        argz angle theta phi [θφ]""",
    ),
    "soc": Quantity("share", "soc stateofcharge"),
    "true_soc": Quantity("share", "(true|ref|reference)soc soc(true|ref|reference)"),
    "soh": Quantity("share", "soh stateofhealth"),
    "sweep": Quantity(
        "label", "sweep (sweep|spectrum|scan)(id|no|number|index)? zcycle cyclenumber"
    ),
}

NAMED_BY_UNIT = ("time", "voltage", "current", "charge", "frequency")
"""A header that is only a unit, such as Amps, names these quantities as a last resort."""

BDF_LABELS = {
    "time": ("Test Time / s", "test_time_second"),
    "voltage": ("Voltage / V", "voltage_volt"),
    "current": ("Current / A", "current_ampere"),
    "temperature": ("Surface Temperature / degC", "surface_temperature_celsius"),
    "charge": ("Net Capacity / Ah", "net_capacity_ah"),
    "frequency": ("Frequency / Hz", "frequency_hertz"),
    "real": ("Real Impedance / ohm", "real_impedance_ohm"),
    "imaginary": ("Imaginary Impedance / ohm", "imaginary_impedance_ohm"),
    "soc": ("SOC / %",),
    "soh": ("SOH / %",),
    "charger": ("Charger Present / 1",),
    "sweep": ("Sweep",),
}
"""The label that is written, then any other spelling that the format defines."""

POTENTIOSTAT_VOLTAGES = r"(mean)?(ecell|ewe)|eweece|vf|we1potential"
"""Formats with these names always sign their current, positive where it raises the voltage."""

_MODE = r"(cc|cv|cp|cr|cccv|cpcv|rate|constant(current|voltage|power))"
DIRECTIONS = {
    1.0: rf"{_MODE}?(c|ch|cha|chg|charge|charging){_MODE}?|.*充电",
    -1.0: rf"{_MODE}?(d|dch|dchg|dis|dischg|dsg|discharge|discharging){_MODE}?|.*放电",
    0.0: r"r|rest|pau|pause|idle|ocv|wait|搁置|静置",
}
"""The words in a state column, by the sign of the current."""

SWITCH_WORDS = {
    **dict.fromkeys(("1", "true", "yes", "on", "high", "present", "connected"), 1.0),
    **dict.fromkeys(("0", "false", "no", "off", "low", "absent", "disconnected"), 0.0),
}
"""The words in a column that is either on or off."""
