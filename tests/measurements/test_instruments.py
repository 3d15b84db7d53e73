"""One simulated log, written in each instrument's layout."""

import datetime as dt

import numpy as np
import pytest

START = dt.datetime(2024, 3, 1, 23, 50)
STATE = {1: "R", 2: "C", 3: "R", 4: "D"}
NEWARE = {1: "Rest", 2: "CC Chg", 3: "Rest", 4: "CC DChg"}
DIGATRON = {1: "PAU", 2: "CHA", 3: "PAU", 4: "DCH"}


def date(t, form="%Y-%m-%d %H:%M:%S"):
    return (START + dt.timedelta(seconds=t)).strftime(form)


def hms(t):
    return f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:02.0f}"


def in_step(t):
    return t % 300 + 30


LAYOUTS = {
    "Arbin": (
        "Data Point,Date Time,Test Time (s),Step Time (s),Step Index,Current (A),Voltage (V),ACR",
        lambda t, i, v, s: f"1,\t{date(t, '%m/%d/%Y %H:%M:%S.000')},{t},{in_step(t)},{s},{i},{v},",
    ),
    "Arbin, time as a duration": (
        "Data_Point,Test_Time,Step_Index,Current,Voltage",
        lambda t, i, v, s: f"1,1.{hms(t)}.500,{s},{i},{v}",
    ),
    "BioLogic, decimal comma": (
        "EC-Lab ASCII FILE\nNb header lines : 6\nIs  0,750  1,500\nE range min (V)  0,000\n\n"
        "mode\tox/red\tNs changes\tNs\tI Range\ttime/s\tcontrol/V/mA\tEwe/V\t<I>/mA\tcontrol/mA\t",
        lambda t, i, v, s: f"1\t0\t0\t{s}\t41\t{t:.9E}\t7\t{v:.7E}\t{i * 1e3:.7E}\t7".replace(
            ".", ","
        ),
    ),
    "BioLogic, dates for time": (
        "BT-Lab ASCII FILE\nNs\ttime/s\tEcell/V\tI/mA\tstep time/s\tTemperature/\ufffdC\t",
        lambda t, i, v, s: f"{s}\t{date(t, '%m/%d/%Y %H:%M:%S.707')}\t{v}\t{i * 1e3}\t0\t21.5",
    ),
    "Maccor, days and unsigned milliamps": (
        "Today's Date:\t2 March 2024\tDate of Test:\t1 March 2024, 11:50:00 PM\n"
        "Rec#\tCyc#\tStep\tTestTime\tStepTime\tAmp-hr\tmAmps\tVolts\tState\tAux #1\t Units\t",
        lambda t, i, v, s: (
            f"1\t0\t{s}\t  0d {hms(t)}\t0\t0\t{abs(i) * 1e3}\t{v}\t{STATE[s]}\t-2501\t C\t"
        ),
    ),
    "Maccor, minutes without saying so": (
        "Rec\tCycle P\tCycle C\tStep\tTestTime\tCurrent [A]\tVoltage [V]\tMd\tDPT Time\n",
        lambda t, i, v, s: (
            f"1\t0\t1\t{s}\t{t / 60}\t{abs(i)}\t{v}\t{STATE[s]}\t{date(t, '%m/%d/%Y %I:%M:%S %p')}"
        ),
    ),
    "Maccor, CSV": (
        "Today's Date ,02-Mar-24\nRec,Cycle C,Step,Test Time (sec),Current,Voltage,DPT Time,Temp 1",
        lambda t, i, v, s: f"1,1,{s},{t},{i},{v},{date(t, '%d-%b-%y %I:%M:%S %p')},22.3",
    ),
    "Neware, flat": (
        "DataPoint,Step Index,Step Type,Time,Total Time,Current(μA),Voltage(mV),Date",
        lambda t, i, v, s: (
            f"1,{s},{NEWARE[s]},{hms(in_step(t))},{hms(t + 9e4)},{i * 1e6},{v * 1e3},{date(t)}"
        ),
    ),
    "Neware, step time only": (
        "Record Index,Status,Step,Cur(mA),Voltage(V),Relative Time(h:min:s.ms),Absolute Time",
        lambda t, i, v, s: f"1,{NEWARE[s]},{s},{i * 1e3},{v},{hms(in_step(t))}:000,{date(t)}",
    ),
    "BaSyTec, spaces and hours": (
        "~Resultfile from Basytec Battery Test System\n~Start of Test: 01.03.2024 23:50:00\n~\n"
        "~Time[h] DataSet t-Step[h] Line Command U[V] I[A] Ah[Ah] T1[°C] State",
        lambda t, i, v, s: (
            f"{t / 3600} 1 0 {s} {['Pause', 'Charge', 'Discharge'][int(np.sign(i))]} {v} {i} 0 25 1"
        ),
    ),
    "Digatron, units row": (
        "\nMeasurement ID,5\nStart Time,3/1/2024 11:50:00 PM\n\0\n"
        "Time Stamp,Step,Status,Prog Time,Step Time,Cycle,Procedure,Voltage,Current,WhAccu,\n"
        ",,,,,,,[V],[A],[Wh],",
        lambda t, i, v, s: (
            f"{date(t, '%m/%d/%Y %I:%M:%S %p')},{s},{DIGATRON[s]},{hms(t)}.000,0,0,P_1,{v},{i},0,"
        ),
    ),
    "Digatron, milliseconds called seconds": (
        "Step,Status,Timestamp,Program Duration#s,Voltage#V,Current#A,AhAccu#Ah,T1#degC",
        lambda t, i, v, s: f"{s},{DIGATRON[s]},{date(t)}+02:00,{t * 1e3},{v},{i},0,25",
    ),
    "Gamry": (
        "EXPLAIN\nTAG\tCHRONOP\nOCVCURVE\tTABLE\t2\n\tPt\tT\tVf\tVm\n\t#\ts\tV vs. Ref.\tV\n"
        "\t0\t1\t1,3\t1,3\n\t1\t2\t1,3\t1,3\nEOC\tQUANT\t1,3\tOCV\nCURVE\tTABLE\t99999\n"
        "\tPt\tT\tVf\tIm\tVu\tSig\tOver\tTemp\n\t#\ts\tV vs. Ref.\tA\tV\tV\tbits\tdeg C",
        lambda t, i, v, s: (
            f"\t1\t{t}\t{v:.5E}\t{i:.5E}\t0\t0\t".replace(".", ",") + "....a\t-327,67"
        ),
    ),
    "Battery Data Format, labels": (
        "Test Time / s,Voltage / V,Current / A,Unix Time / s,Step Count / 1",
        lambda t, i, v, s: f"{t},{v},{i},{1.7e9 + t},{s}",
    ),
    "Battery Data Format, names": (
        "test_time_millisecond,voltage_volt,current_ampere,step_index",
        lambda t, i, v, s: f"{t * 1e3},{v},{i},{s}",
    ),
    "table, German": (
        "Versuch 3\nDatum;Uhrzeit;Strom;Spannung\n;;mA;V",
        lambda t, i, v, s: f"{date(t, '%d.%m.%Y;%H:%M:%S')};" + f"{i * 1e3};{v}".replace(".", ","),
    ),
    "table, clock past midnight": (
        "time,I_A,U_V",
        lambda t, i, v, s: f"{date(t, '%H:%M:%S')},{-i},{v}",
    ),
    "table, Unix time": (
        "i,timestamp,Cell current (A),Cell voltage (V),T",
        lambda t, i, v, s: f"{t / 30},{1.7e12 + t * 1e3:.0f},{i},{v},25",
    ),
    "table, spreadsheet dates": (
        "Date Time,Amps,Volts",
        lambda t, i, v, s: f"{45352.5 + t / 86400},{i},{v}",
    ),
    "table, comment header": (
        "# time (s)  current (A)  voltage (V)",
        lambda t, i, v, s: f"  {t:10.3f} {i:10.4f} {v:10.5f}",
    ),
    "table, units in the cells": (
        "t|I|U",
        lambda t, i, v, s: f"{t / 60} min|{f'{i} A' if s == 4 else f'{i * 1e3} mA'}|{v}V",
    ),
    "table, unknown names": (
        "aika [s],virta [A],jännite [V],raja max [V]",
        lambda t, i, v, s: f"{t},{i},{v},1.7",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, read, pulses):
    header, row = LAYOUTS[name]
    log = read([header, *pulses.lines(row)])
    pulses.check(log)
    assert log.understood.format == name.split(",")[0]
    assert not log.understood.dropped
    assert log.step is None or np.array_equal(log.step, pulses.step)
    assert log.temperature_K is None or 290 < log.temperature_K.min() < 300


@pytest.mark.parametrize("total_time", [True, False])
def test_neware_nested(read, pulses, total_time):
    lines = [
        "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah)",
        ",Step Index,Step Number,Step Type,Step Time,Oneset Volt.(V),Start Current(A)",
        f",,DataPoint,Time,{'Total Time' if total_time else 'Other'},Current(A),Voltage(V)",
    ]
    records = pulses.lines(lambda t, i, v, s: f",,1,{hms(in_step(t))},{hms(t)},{abs(i)},{v}")
    for step, opening in enumerate(["1,0.1,0.1,", ",", "2,0.1,0.1,", ","], 1):
        lines.append(f"{opening}{step},{step},{NEWARE[step]},00:05:00,1.3,0")
        lines += records[10 * step - 10 : 10 * step]
    log = read(lines)
    pulses.check(log)
    assert not log.understood.dropped
    assert np.array_equal(log.step, pulses.step)
    assert np.array_equal(log.cycle, np.repeat([1, 2], 20))


def test_a_log_continued_on_a_second_sheet(read, pulses, workbook, warned):
    header = ["Record", "Cur(mA)", "Voltage(V)", "Relative Time(h:min:s.ms)", "Absolute Time"]
    rows = pulses.lines(
        lambda t, i, v, s: [
            1,
            i * 1e3,
            v,
            dt.timedelta(seconds=in_step(t)),
            START + dt.timedelta(seconds=t),
        ]
    )
    sheets = {
        "Info": [["Channel", 3]],
        "Detail_1": [header, *rows[:20]],
        "Detail_2": [header, *rows[20:]],
    }
    pulses.check(read(workbook(sheets)))
    assert "reading['sheet']" not in warned()


def test_two_channels_are_not_joined(read, pulses, workbook, warned):
    rows = [
        ["Test_Time(s)", "Current(A)", "Voltage(V)"],
        *pulses.lines(lambda t, i, v, s: [t, i, v]),
    ]
    content = workbook({"Channel_1": rows[:25], "Channel_2": rows})
    assert len(read(content).time_s) == 24
    assert "'Channel_2' may hold a log too" in warned()
    pulses.check(read(content, sheet="channel_2"))
    pulses.check(read(content, sheet="2"))
