"""The same test, laid out as each cycler exports it."""

import numpy as np
import pytest

from support.exports import ROWS, assert_is_the_log, hms, log_text, said, save, truth
from zgauge.readers import read_log


def comma(text):
    return text.replace(".", ",")


def nested(head, cycle, step, record):
    lines = [head]
    for before, row in zip([None, *ROWS], ROWS, strict=False):
        if not before or before.step != row.step:
            lines += [cycle(row)] * (row.step % 4 == 1) + [step(row)]
        lines.append(record(row))
    return "\n".join(lines) + "\n"


# name: (text, has a counter, has a temperature)
EXPORTS = {
    "bdf machine names": (
        log_text(
            "test_time_second,voltage_volt,current_ampere,net_capacity_ah,temperature_t1_celsius",
            lambda r: f"{r.t},{r.v},{r.i},{r.q},{r.temp}",
        ),
        True,
        True,
    ),
    "arbin without units": (
        log_text(
            "Data_Point,Test_Time,DateTime,Step_Time,Step_Index,Current,Voltage,Charge_Capacity,"
            "Discharge_Capacity,dV/dt,Temperature",
            lambda r: f"{r.n},{r.t},{1.7e9 + r.t},,,{r.i},{r.v},{r.q_in},{r.q_out},0,{r.temp}",
        ),
        True,
        True,
    ),
    "arbin with counters reset each step": (
        log_text(
            "Date Time,Test Time (s),Step Index,Current (A),Voltage (V),Charge Capacity (Ah),"
            "Discharge Capacity (Ah),Aux_Voltage_1 (V),Aux_Temperature_1 (C)",
            lambda r: (
                f"\t{r.when:%m/%d/%Y %H:%M:%S.000},{r.t},{r.step},{r.i},{r.v},"
                f"{r.step_q * (r.i > 0)},{r.step_q * (r.i < 0)},0.1,{r.temp}"
            ),
        ),
        True,
        True,
    ),
    "maccor unsigned, in days": (
        log_text(
            "Today's Date:\t5 March 2024\tDate of Test:\t4 March 2024, 10:30:00 PM\n"
            "Rec#\tCyc#\tStep\tTestTime\tStepTime\tAmp-hr\tWatt-hr\tAmps\tVolts\tState\tES\t"
            "DPt Time\tACImp/Ohms\tAux #1\t Units\t",
            lambda r: (
                f"{r.n}\t0\t{r.step}\t  {r.t // 86400}d {hms(r.t % 86400)}\t"
                f"  0d {hms(r.step_t)}\t{r.step_q}\t0\t{abs(r.i)}\t{r.v}\t"
                f"{r.word('R', 'C', 'D')}\t0\t"
                f"{r.when:%m/%d/%Y %H:%M:%S}\t0\t-2501.7\t C  \t"
            ),
        ),
        True,
        False,
    ),
    "maccor in minutes and milliamps": (
        log_text(
            "Rec#\tStep\tTest (Min)\tStep (Min)\tmAmp-hr\tmAmps\tVolts\tState\tDPt Time",
            lambda r: (
                f"{r.n}\t{r.step}\t{r.t / 60}\t{r.step_t / 60}\t{r.step_q * 1e3}\t"
                f"{r.i * 1e3}\t{r.v}\t{r.word('R', 'C', 'D')}\t{r.when:%H:%M:%S}"
            ),
        ),
        True,
        False,
    ),
    "maccor positive on discharge": (
        log_text(
            "Rec#,Step,Test Time,Capacity (AHr),Current (A),Voltage (V),MD,DPT,EVTemp (C)",
            lambda r: (
                f"{r.n},{r.step},:{r.t // 86400}:{hms(r.t % 86400)},{r.step_q},{-r.i},{r.v},"
                f"{r.word('R', 'C', 'D')},,{r.temp}"
            ),
        ),
        True,
        True,
    ),
    "maccor with names over two rows": (
        log_text(
            "Rec,Test,Step,Cell,Cell\n,Time (h),Time (h),Current (A),Voltage (V)",
            lambda r: f"{r.n},{r.t / 3600},{r.step_t / 3600},{r.i},{r.v}",
        ),
        False,
        False,
    ),
    "neware nested": (
        nested(
            "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah),Chg. Time\n"
            ",Step Index,Step Number,Step Type,Step Time,Oneset Volt.(V),End Voltage(V)\n"
            ",,DataPoint,Time,Total Time,Current(A),Voltage(V),Capacity(Ah),Date,T1(?),CPU(?)",
            lambda r: "1,1.25,1.5,05:00:00,1,1,4.1,4.2",
            lambda r: f",{r.step},{r.step},{r.word('Rest', 'CC Chg', 'CC DChg')},05:00:00,4.1,4.2",
            lambda r: (
                f",,{r.n},{hms(r.step_t)},{hms(r.t)},{r.i},{r.v},{r.step_q},{r.when},{r.temp},40"
            ),
        ),
        True,
        True,
    ),
    "neware nested, unsigned, with step time alone": (
        nested(
            "Cycle ID\t,Cap_Chg(mAh)\t,Cap_DChg(mAh)\n\t,Step ID\t,Step Name\t,Time(h:min:s.ms)\n"
            "\t,\t,Record ID\t,Time(h:min:s.ms)\t,Vol(mV)\t,Cur(mA)\t,Cap(mAh)\t,Realtime",
            lambda r: "1\t,1250\t,1500",
            lambda r: f"\t,{r.step}\t,{r.word('Rest', 'CC_Chg', 'CC_DChg')}\t,5:00:00:000",
            lambda r: (
                f"\t,\t,{r.n}\t,{hms(r.step_t)}:000\t,{r.v * 1e3}\t,{abs(r.i) * 1e3}\t,"
                f"{r.step_q * 1e3}\t,{r.when}"
            ),
        ),
        True,
        False,
    ),
    "biologic with decimal commas": (
        log_text(
            "EC-Lab ASCII FILE\nNb header lines : 7\n\n"
            "rec_type            Time                Ewe                 I\n"
            "rec_value           1,000               5,000               10,000\n\n"
            "mode\tNs\ttime/s\tcontrol/V/mA\tEwe/V\t<I>/mA\t(Q-Qo)/mA.h\tx\tR/Ohm\tTemperature/°C\t",
            lambda r: (
                comma(f"1\t{r.step}\t{r.t:E}\t0\t{r.v:E}\t{r.i * 1e3:E}\t{r.q * 1e3}\t0\t0\t")
                + comma(str(r.temp))
            ),
        ),
        True,
        True,
    ),
    "basytec with spaces": (
        log_text(
            "~Resultfile from Basytec Battery Test System\n~\n"
            "~Time[h] DataSet DateTime t-Step[h] Command U[V] I[A] Ah[Ah] T1[°C] State",
            lambda r: (
                f"{r.t / 3600} {r.n} {r.when:%d.%m.%Y %H:%M:%S} {r.step_t / 3600} "
                f"{r.word('Pause', 'Charge', 'Discharge')} {r.v} {r.i} {r.q} {r.temp} 1"
            ),
        ),
        True,
        True,
    ),
    "novonix": (
        log_text(
            "[Summary]\nCapacity (Ah): 2\n[End Summary]\n[Data]\n"
            "Date and Time,Step Type,Run Time (h),Step Time (h),Current (A),Potential (V),"
            "Capacity (Ah),Temperature (°C),Circuit Temperature (°C),Step Number",
            lambda r: (
                f"{r.when:%m/%d/%Y %I:%M:%S %p},7,{r.t / 3600},{r.step_t / 3600},{r.i},{r.v},"
                f"{r.q},{r.temp},40,{r.step}"
            ),
        ),
        True,
        True,
    ),
    "landt csv": (
        log_text(
            "cell model:,,,,,,\nchannel_index,step_index,test_time_s,current_A,voltage_V,"
            "discharge_capacity_Ah,charge_capacity_Ah,temperature_1_C,step_name",
            lambda r: (
                f"{r.n},{r.step},{r.t},{r.i},{r.v},{r.q_out},{r.q_in},0,"
                f"{r.word('rest', 'charge CC', 'discharge CC')},"
            ),
        ),
        True,
        False,
    ),
    "landt with a header for each step": (
        nested(
            "Cycle\tCapC/mAh\tCapD/mAh\tEfficiency/%",
            lambda r: "1\t1250\t1500\t83.3",
            lambda r: (
                f"\tStep\tMode\tPeriod\tEndVolt/V\n\t{r.step}\tRest\t05:00:00\t4.2\n"
                "\t\tRecord\tTestTime\tVoltage/V\tCurrent/uA\tCapacity/uAh\tState"
            ),
            lambda r: (
                f"\t\t{r.n}\t{r.t // 86400}-{hms(r.t % 86400)}\t{r.v}\t{r.i * 1e6}\t"
                f"{r.step_q * 1e6}\t{r.word('R', 'C_CC', 'D_CC')}"
            ),
        ),
        True,
        False,
    ),
    "digatron with a row of units": (
        log_text(
            "\nMeasurement ID,549\nNominal Voltage, 3.6\n\0\n"
            "Time Stamp,Step,Status,Prog Time,Step Time,Voltage,Current,Temperature,Capacity,\n"
            ",,,,,[V],[mA],[C],[Ah],",
            lambda r: (
                f"{r.when:%m/%d/%Y %I:%M:%S %p},{r.step},{r.word('PAU', 'CHA', 'DCH')},"
                f"{hms(r.t)}.000,{hms(r.step_t)}.000,{r.v},{r.i * 1e3},{r.temp},{r.q},"
            ),
        ),
        True,
        True,
    ),
    "digatron with milliseconds called seconds": (
        log_text(
            "Step,Status,Timestamp,Program Duration#s,AhAccu#Ah,Voltage#V,Current#A,Tenv#degC,"
            "T1#degC",
            lambda r: (
                f"{r.step},{r.word('PAU', 'CHA', 'DCH')},{r.when}+00:00,{r.t * 1000},{r.q},"
                f"{r.v},{r.i},20,{r.temp}"
            ),
        ),
        True,
        True,
    ),
    "gamry": (
        log_text(
            "OCVCURVE\tTABLE\t1\n\tPt\tT\tVf\tVm\n\t#\ts\tV vs. Ref.\tV\n\t0\t1\t4.1\t4.1\n"
            "CURVE\tTABLE\n\tPt\tT\tVf\tIm\tVu\tTemp\n\t#\ts\tV vs. Ref.\tA\tV\tdeg C",
            lambda r: f"\t{r.n}\t{r.t}\t{r.v}\t{r.i}\t0\t{r.temp}",
        ),
        False,
        True,
    ),
    "autolab": (
        log_text(
            "Time (s);WE(1).Potential (V);WE(1).Current (A);Corrected time (s);Index",
            lambda r: comma(f"{r.t};{r.v};{r.i};0;{r.n}"),
        ),
        False,
        False,
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("vendor", EXPORTS)
def test_export_reads_without_options(tmp_path, vendor, encoding):
    text, has_counter, has_temperature = EXPORTS[vendor]
    log = read_log(save(tmp_path, text, encoding=encoding))
    assert_is_the_log(log)
    assert (log.charge_ah is not None, log.temperature_c is not None) == (
        has_counter,
        has_temperature,
    )
    if has_counter:
        np.testing.assert_allclose(log.charge_ah, truth("q"), atol=1e-9)
    if has_temperature:
        np.testing.assert_allclose(log.temperature_c, truth("temp"))


@pytest.mark.parametrize("vendor", EXPORTS)
@pytest.mark.parametrize("change", [str.upper, str.lower])
def test_letter_case_does_not_matter(tmp_path, vendor, change):
    assert_is_the_log(read_log(save(tmp_path, change(EXPORTS[vendor][0]))))


@pytest.mark.parametrize("vendor", EXPORTS)
def test_small_blocks_give_the_same_log(tmp_path, monkeypatch, vendor):
    """Long files are mostly read a block at a time, by other code than their first lines."""
    path = save(tmp_path, EXPORTS[vendor][0])
    whole = read_log(path)
    monkeypatch.setattr("zgauge.readers.formats.opening._BLOCK_CHARS", 700)
    in_blocks = read_log(path)
    assert_is_the_log(in_blocks)
    assert in_blocks.notes == whole.notes


@pytest.mark.parametrize(
    ("vendor", "words"),
    [
        ("maccor unsigned, in days", ("no sign", "'State'")),
        ("maccor positive on discharge", ("positive on discharge", "reversed")),
        ("neware nested", ("lines 4-5, 16",)),
        ("neware nested, unsigned, with step time alone", ("starts again with each step",)),
        ("digatron with milliseconds called seconds", ("milliseconds", "dates")),
        ("landt csv", ("temperature_1_C", "always 0")),
    ],
)
def test_conclusions_are_stated(tmp_path, vendor, words):
    assert said(read_log(save(tmp_path, EXPORTS[vendor][0])), *words)


def test_chinese_headers_in_their_own_code_page(tmp_path):
    text = log_text(
        "数据序号,工步类型,时间,总时间,电流(mA),电压(V)",
        lambda r: (
            f"{r.n},{r.word('搁置', '恒流充电', '恒流放电')},{hms(r.step_t)},{hms(r.t)},"
            f"{abs(r.i) * 1e3},{r.v}"
        ),
    )
    assert_is_the_log(read_log(save(tmp_path, text, encoding="gbk")))
