"""Files that are easy to misread. Each is read rightly, or refused with options that read it rightly."""

import json
import re
from argparse import ArgumentParser, Namespace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from hydroelc.file_options import add_flows, add_load, add_logbook, flows_from, load_from, logbook_from
from hydroelc.site import load_site
from plant_model.errors import InputError

CASES = Path(__file__).parent / "cases"
DAY_KW = [3, 3, 3, 3, 4, 6, 8, 7, 6, 6, 6, 7, 7, 6, 6, 6, 8, 12, 20, 22, 18, 12, 6, 4]
HOURS = [(datetime(2025, 3, 17) + timedelta(hours=n), DAY_KW[n % 24]) for n in range(48)]
FLOWS = {date(2020, 1, 11) + timedelta(n): 1.5 + n / 4 for n in range(9)}
HOUR = timedelta(hours=1)


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part)) + "\n"


@pytest.fixture
def read(tmp_path):
    """Reads a text with the command's own options."""

    def run(kind, text, *options):
        path = tmp_path / "table.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        parser = ArgumentParser()
        for add in (add_logbook,) if kind == "--import" else (add_flows, add_load):
            add(parser)
        args = parser.parse_args([kind, str(path), *options], Namespace(rain=None))
        if kind == "--import":
            return logbook_from(args, load_site(CASES / "mill.toml"))
        return flows_from(args) if kind == "--flows" else load_from(args, CASES / "brief.toml")

    return run


def followed(read, kind, text, *steps):
    """Each step is what a user adds, and the refusal before it has to name that option."""
    options = []
    for step in steps:
        with pytest.raises(InputError, match=re.escape(step[0])):
            read(kind, text, *options)
        options += step
    return read(kind, text, *options)


def flows(record):
    return dict(zip(record.dates.tolist(), record.flow_m3s.tolist(), strict=True))


def kwh(logbook):
    return sum(row.generated_wh for row in logbook.rows) / 1000


@pytest.mark.parametrize(
    ("header", "row", "days"),
    [
        (",Load kW", "{n},{kw}", 730),
        ("Nr;Last (kW)", "{n};{kw},0", 1095),
        ("kW", "{kw}", 1096),
        ("Step,Demanda kW", "{n},{kw}", 1460),
    ],
)
def test_years_of_numbered_hours_are_not_one_year_of_shorter_steps(read, header, row, days):
    text = lines(header, (row.format(n=n, kw=DAY_KW[n % 24]) for n in range(24 * days)))
    assert followed(read, "--load", text, ["--load-step", "60"]).hourly_kw == approx(DAY_KW)


def test_one_year_of_half_hours_needs_no_step(read):
    noise = np.random.default_rng(1).uniform(-1, 1, 17_520)
    text = lines("kW", (f"{DAY_KW[n // 2 % 24] + noise[n]:.2f}" for n in range(17_520)))
    assert read("--load", text).hourly_kw == approx(DAY_KW, abs=0.1)


def test_loads_that_show_no_day_do_not_tell_their_step(read):
    text = lines("kW", map(str, np.random.default_rng(1).integers(1, 30, 26_280)))
    assert "1,095 days" in followed(read, "--load", text, ["--load-step", "60"]).notes[0]


@pytest.mark.parametrize("header", ["No,Appliance,kW", "Appliance,kW"])
def test_stacked_loads_without_times(read, header):
    rows = [f"{name},{kw / 2}" for name in ("Lamps", "Mill") for kw in DAY_KW]
    text = lines(header, (f"{n},{row}" if "No" in header else row for n, row in enumerate(rows)))
    assert followed(read, "--load", text, ["--load-column", "all"]).hourly_kw == approx(DAY_KW)


def test_a_grid_operators_export_of_day_and_night_registers(read):
    header = "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Meter;Register;Volume;Eenheid;Validatiestatus"
    rows = []
    for at, kw in HOURS:
        times = f"{at:%d-%m-%Y;%T};{at + HOUR:%d-%m-%Y;%T};541400000000000001;1SAG01"
        tariff = "Dag" if 7 <= at.hour < 22 else "Nacht"
        rows += [
            f"{times};Afname {tariff};{kw},000;kWh;Gevalideerd",
            f"{times};Injectie {tariff};;kWh;Geen verbruik",
        ]
    both = ["--load-column", "Afname Dag", "--load-column", "Afname Nacht"]
    assert followed(read, "--load", lines(header, rows), both).hourly_kw == approx(DAY_KW)


def test_months_in_an_unknown_language_can_be_named_by_their_columns(read):
    months = "tammi,helmi,maalis,huhti,touko,kesä,heinä,elo,syys,loka,marras,joulu"
    rows = (
        f"{year}," + ",".join(f"{year - 2000}.{n:02}" for n in range(1, 13)) + ",7" for year in (2019, 2020)
    )
    text = lines("m3/s", f"Vuosi,{months},Keski", rows)
    record = followed(read, "--flows", text, ["--date-column", "month=2-13"])
    assert flows(record) == approx(
        {date(y, n, 1): y - 2000 + n / 100 for y in (2019, 2020) for n in range(1, 13)}
    )


def test_hours_in_the_layout_of_minutes_are_refused(read):
    text = lines(",0", (f"{n},{1000 * DAY_KW[n % 24]}" for n in range(1440)))
    assert followed(read, "--load", text, ["--load-step", "60"]).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize("by_hour", [False, True])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("hour,Appliance,Season,kW", "{h},{part},{day},{kw}"),
        ("Saison;Appareil;Heure;Charge (kW)", "{day};{part};{h}:00;{kw}"),
        ("Day type,User,hour of day,kWh", "{day},{part},{h},{kw}"),
        ("Date,Time,Circuit,Status,kW", "2025-03-1{d},{h:02}:00,{part},ok,{kw}"),
    ],
)
def test_stacked_loads_are_parts_of_one_day(read, header, row, by_hour):
    parts = {"Lamps": 0.25, "Mill": 0.75}
    cells = [(part, d, h) for part in parts for d in (3, 4) for h in range(24)]
    cells.sort(key=lambda each: each[2] * by_hour)
    rows = (row.format(h=h, d=d, day="AB"[d - 3], part=p, kw=DAY_KW[h] * parts[p]) for p, d, h in cells)
    assert followed(read, "--load", lines(header, rows), ["--load-column", "all"]).hourly_kw == approx(DAY_KW)


def test_two_columns_of_unknown_names_are_listed_and_not_offered_for_adding(read):
    rows = (
        f"{h},{p},{s},{DAY_KW[h] / 2}"
        for p in ("Taa", "Kinu")
        for s in ("Masika", "Kipupwe")
        for h in range(24)
    )
    text = lines("Saa,Kifaa,Msimu,kW", rows)
    with pytest.raises(InputError, match=r"'Taa Masika kW', .* give it for each$"):
        read("--load", text)
    both = ["--load-column", "Taa Masika", "--load-column", "Kinu Masika"]
    assert followed(read, "--load", text, both).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize(
    "header",
    [
        "Time,Tariff 1,Tariff 2,Water",
        "Time,Electricity night tariff,Electricity day tariff,Gas consumption",
        "Time,Electricity (cheap hours),Electricity (peak hours),Heat",
        "Tijd,Verbruik tarief 1,Verbruik tarief 2,Gas (m3)",
        "Zeit,Strom Tarif NT,Strom Tarif HT,Wasser",
    ],
)
def test_what_is_left_beside_tariffs_is_not_the_load(read, header):
    text = lines(header, (f"{at},{kw * (at.hour < 7)},{kw * (at.hour >= 7)},0.{kw}" for at, kw in HOURS))
    with pytest.raises(InputError, match=r"--load-column.* give it for each$"):
        read("--load", text, "--load-unit", "kWh")
    chosen = ["--load-column", "2", "--load-column", "3"]
    assert read("--load", text, "--load-unit", "kWh", *chosen).hourly_kw == approx(DAY_KW)


def test_tariffs_that_take_turns_in_one_column_are_joined(read):
    names = ("Afname Nacht", "Afname Dag")
    rows = (
        f"{at};{name};{value}"
        for at, kw in HOURS
        for name, value in ((names[at.hour > 6], kw), ("Injectie", 1))
    )
    both = ["--load-column", names[0], "--load-column", names[1]]
    assert followed(read, "--load", lines("Van;Register;kWh", rows), both).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize(
    ("top", "row", "named"),
    [
        ("measure,dateTime,value", "g7-level-m,{},{}", "level"),
        ("date,value,parameter", "{},{},Water temperature", "temperature"),
        ("Datum;Wert;Art", "{};{};Wasserstand", "Wasserstand"),
        ("Date,Valeur,Grandeur", "{},{},Hauteur d'eau", "Hauteur"),
        ("date,value,unit", "{},{},degC", "degC"),
        ("date,value,unit", "{},{},m", "'m'"),
        ("date,value (°C)", "{},{}", "°C"),
        ("Parameter: Wassertemperatur\nDatum;Wert", "{};{}", "Wassertemperatur"),
        ("Nivel medio diario\nFecha,Valor", "{},{}", "Nivel"),
        ("水位表\n日付,値", "{},{}", "水位"),
        ("Flow gauging service\nParameter: Stage\nDate,Value", "{},{}", "Stage"),
        ("Einheit: cm\nDatum;Wert", "{};{}", "cm"),
        ("date_obs;resultat;grandeur", "{};{};H", "'H'"),
        ("Daily rainfall", "{} {}", "rainfall"),
    ],
)
def test_levels_and_temperatures_are_never_offered_a_unit_of_flow(read, top, row, named):
    text = lines(top, (row.format(*each) for each in FLOWS.items()))
    with pytest.raises(InputError, match=named) as refusal:
        read("--flows", text)
    assert "--flow" not in str(refusal.value)
    try:
        told = " ".join(read("--flows", text, "--flow-unit", "m3/s").notes)
    except InputError as error:
        told = str(error)
    assert named in told


def test_the_flows_among_levels_in_one_column_are_chosen(read):
    rows = (
        f"{day},{name},{value}" for day in FLOWS for name, value in (("level", 0.4), ("flow", FLOWS[day]))
    )
    assert (
        flows(followed(read, "--flows", lines("date,measure,value", rows), ["--flow-unit", "m3/s"])) == FLOWS
    )


def test_a_meters_registers_are_added_and_one_column_is_not_counted_twice(read):
    text = lines(
        "Date;HT kWh;NT kWh", (f"2025-03-{13 + n};{5000 + 300 * n};{9000 + 100 * n}" for n in range(4))
    )
    both = ["--column", "generated=HT", "--column", "generated=NT"]
    assert kwh(followed(read, "--import", text, both)) == 1200
    with pytest.raises(InputError, match="named twice"):
        read("--import", text, "--column", "generated=HT", "--column", "generated=2")
    with pytest.raises(InputError, match="give --flow-column once"):
        read("--flows", text, "--flow-column", "2", "--flow-column", "3")


@pytest.mark.parametrize(
    ("top", "row"),
    [
        (
            "Gauge:  Mill\nZero:\n  since:  m:\n  01.01.2020  7.10\n  05.01.2020  7.15\nUnit:  m3/s\nValues:",
            "{:%d.%m.%Y %T}  {}",
        ),
        ("Station  7\nRating changes\n1987-05-12  1.5  3\n1999-01-04  1.7  4\nDate  Q(m3/s)", "{}  {}"),
        ("Estación:  7\nCero de escala\n12/05/1987  432.5\nCaudal en m3/s", "{:%d/%m/%Y}  {}"),
        ("Unit: m3/s\nFrom: 2020-01-11 00:00 to 2020-01-20 00:00\nStep: Day", "{}   {}"),
        ("Date,Flow m3/s,", "{},{},"),
        ("Date,,Flow m3/s,,", "{},,{},,7"),
        ("Date;Flow m3/s", "{};{};7"),
        ("Date,Flow m3/s", "{},{},7"),
        ("Period,Flow m3/s", "{0} to {0},{1}"),
        ('"#","Date Time","Temp, °C","Flow, m3/s"', "7,{:%m/%d/%Y} 09:00 AM,14.1,{}"),
        ("Tageswerte Abfluss [m³/s]\nDatum;Mittelwert;Maximum", "{};{};9.5"),
        ("Parameter;Parametereinheit;Zeitstempel;Wert", "Abfluss;m3/s;{};{}"),
        ("날짜,m3/s", "{0:%Y}년 {0:%m}월 {0:%d}일,{1}"),
    ],
)
def test_flows_under_a_stations_header_or_beside_a_spare_column(read, top, row):
    assert flows(read("--flows", lines(top, (row.format(*each) for each in FLOWS.items())))) == FLOWS


def test_a_rivers_days_are_the_local_ones_beside_a_column_in_utc(read):
    rows = (f"{day - timedelta(1)}T12:00:00Z,{day} 00:00:00,{flow}" for day, flow in FLOWS.items())
    assert flows(read("--flows", lines("ISO 8601 UTC,Timestamp (UTC+12:00),m3/s", rows))) == FLOWS


def test_cells_with_their_units_after_a_time_are_parted_at_the_comma(read):
    rows = (f"{at},{5000 + 10 * n} kWh,10 kW" for n, (at, _) in enumerate(HOURS))
    assert kwh(read("--import", lines("Time,Turbine energy,Turbine power", rows))) == 470


def test_whole_litres_beside_a_spare_column_are_no_split_numbers(read):
    text = "Date,Flow l/s,\n2020-01-13,1500,\n2020-01-14,2250,12\n"
    assert read("--flows", text, "--flow-column", "2").flow_m3s.tolist() == [1.5, 2.25]


@pytest.mark.parametrize("facts", [0, 3, 40])
def test_two_flows_under_a_longer_header(read, facts):
    top = (f"Dato {n}x;E;{1500 + n};N;47;a 1200 m de 44.5 a 11.2" for n in range(facts))
    text = lines(top, "Fecha;Caudal (l/s);Estado", "14/03/2024;1023;V", "15/03/2024;;@", "16/03/2024;1196;V")
    assert read("--flows", text).flow_m3s == approx([1.023, 1.196])


@pytest.mark.parametrize(("header", "column"), [("Demand;Sun;Wind", "1"), ("Mzigo;Jua;Upepo", "Mzigo")])
def test_the_first_column_is_no_time_unless_it_counts(read, header, column):
    text = lines(header, (f"{DAY_KW[n // 6 % 24]};{n % 5};0.{n % 7}" for n in range(288)))
    options = ["--load-step", "10", "--load-unit", "kW", "--load-column", column]
    assert read("--load", text, *options).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize(
    "cell",
    [
        "{0:%F %R} to {1:%F %R}",
        "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R}",
        "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R} (CET)",
        "{0:%d.%m.%Y %R} bis {1:%R}",
        "{0:%d/%m/%Y %R} à {1:%d/%m/%Y %R}",
        "{0:%F %R}-{1:%R}",
        "{0:%F %R}\u2013{1:%R}",
        "{0:%F %R}-{1:%F %R}",
        "{0:%FT%T}/{1:%FT%T}",
        "{0:%FT%T}Z/{1:%FT%T}Z",
        "{0:%FT%T}+01:00/{1:%FT%T}+01:00",
        "{0:%m/%d/%Y %I:%M %p} to {1:%m/%d/%Y %I:%M %p}",
        "{0:%F};{0:%R} - {1:%R}",
        "{0:%R} bis {1:%R}",
    ],
)
def test_a_cell_with_both_ends_of_its_interval(read, cell):
    rows = (f"{cell.format(at, at + HOUR)};{kw}" for at, kw in [*HOURS[1:], (HOURS[-1][0] + HOUR, DAY_KW[0])])
    assert read("--load", lines("Period;" * (1 + cell.count(";")) + "kWh", rows)).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize(
    ("status", "steps"),
    [
        ("No consumption", []),
        ("Geen verbruik", []),
        ("Kein Verbrauch", []),
        ("Hakuna", [["--empty", "zero"]]),
    ],
)
def test_an_empty_cell_is_no_load_if_the_file_or_the_user_says_so(read, status, steps):
    rows = (f"{at};;{status}" if at.hour == 2 else f"{at};{kw};Read" for at, kw in HOURS)
    profile = followed(read, "--load", lines("From;kWh;Status", rows), *steps)
    assert profile.hourly_kw == approx([3, 3, 0, *DAY_KW[3:]])


def test_dry_weather_does_not_make_a_missing_flow_zero(read):
    assert read("--flows", "date,m3/s,weather\n2020-01-13,1.5,rain\n2020-01-14,,dry\n").samples == 1


def test_the_autumn_hour_of_a_logger_in_another_zone(read):
    times = ["00:00", "00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    text = lines("Time,Meter kWh", (f"2024-11-03 {at},{5000 + 10 * n}" for n, at in enumerate(times)))
    assert kwh(followed(read, "--import", text, ["--time-zone", "America/New_York"])) == 60
    with pytest.raises(InputError, match="--time-zone"):
        read("--import", text, "--time-zone", "Europe/Berlin")


NOON_AND_ONE = "Time,Meter kWh\n2024-03-01 12:00,5000\n2024-03-01 13:00,5010\n"


@pytest.mark.parametrize("zone", ["Etc/GMT+5", "Etc/GMT-3"])
def test_an_etc_zone_has_the_sign_that_the_zone_database_gives_it(read, zone):
    noon_s = datetime(2024, 3, 1, 12, tzinfo=ZoneInfo(zone)).timestamp()
    assert read("--import", NOON_AND_ONE, "--time-zone", zone).rows[0].start_s == noon_s
    assert read("--import", f"Time zone: {zone}\n{NOON_AND_ONE}").rows[0].start_s == noon_s


@pytest.mark.parametrize("zone", ["UTC3", "GMT 5"])
def test_an_offset_without_its_sign_is_not_taken_for_utc(read, zone, capsys):
    with pytest.raises(SystemExit):
        read("--import", NOON_AND_ONE, "--time-zone", zone)
    assert "should be like UTC, UTC+05:45" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("signs", "encoding"),
    [("年月日", "utf-8"), ("年月日", "shift_jis"), ("年月日", "gbk"), ("년월일", "utf-8")],
)
def test_a_yearbook_with_signs_for_year_month_and_day(read, signs, encoding):
    days = [date(2015, 1, 1) + timedelta(n) for n in range(731)]
    rows = ["," + ",,".join(f"{day}{signs[2]}" for day in range(1, 32))]
    for day in days:
        rows += [f"{day.year}{signs[0]}"] if day.timetuple().tm_yday == 1 else []
        rows += [f"{day.month}{signs[1]}"] if day.day == 1 else []
        rows[-1] += f",{day.month}.{day.day:02}, "
    record = followed(read, "--flows", lines(rows).encode(encoding), ["--flow-unit", "m3/s"])
    assert flows(record) == approx({day: day.month + day.day / 100 for day in days})


@pytest.mark.parametrize(
    ("top", "row", "steps"),
    [
        (
            "Mwaka,Mwezi,Siku,m3/s",
            "{0.year},{0.month},{0.day},{1}",
            [["--date-column", "year=1,month=Mwezi,day=3"]],
        ),
        ("No,m3/s", "{0.day},{1}", [["--first-date", "2020-01-11"]]),
        ("m3/s", "{1}", [["--first-date", "2020-01-11"]]),
        ("Date,l/s\n2019-01-13,7\n2019-01-14,8\nDate,m3/s", "{},{}", [["--rows", "5-13"]]),
        ("Date,m3/s\n2020-01-10,7\nchecked,3", "{},{}", [["--rows", "4-"]]),
        ("Tarehe,Kina,Mtiririko", "{},0.4,{}", [["--flow-column", "3"], ["--flow-unit", "m3/s"]]),
    ],
)
def test_options_suffice_for_any_table_of_flows(read, top, row, steps):
    text = lines(top, (row.format(*each) for each in FLOWS.items()))
    assert flows(followed(read, "--flows", text, *steps)) == FLOWS


def test_the_column_of_a_loads_times_can_be_named(read):
    text = lines("Clock A,Clock B,kW", (f"{(h + 5) % 24}:00,{h}:00,{kw}" for h, kw in enumerate(DAY_KW)))
    assert followed(read, "--load", text, ["--date-column", "2"]).hourly_kw == approx(DAY_KW)


@pytest.mark.parametrize(
    ("kind", "header", "options", "note"),
    [
        ("--load", "Time,W", ["--load-unit", "kW"], "The file says W, but --load-unit says kW."),
        ("--load", "Time,kW", ["--load-step", "30"], "so --load-step is not used"),
        ("--load", "Time,Voltage", ["--load-unit", "kW"], "'Voltage' may name another quantity"),
        ("--import", "Time,Wh", ["--energy-unit", "kWh"], "The file says Wh, but --energy-unit says kWh."),
        ("--import", "Time (UTC),kWh", ["--time-zone", "+3"], "says UTC, but --time-zone says UTC+03:00"),
        ("--import", "Time,Energy kW", ["--column", "generated=2"], "is a power, but it is read in kWh"),
        ("--flows", "Time,Level", ["--flow-column", "2", "--flow-unit", "l/s"], "The file says 'Level'"),
    ],
)
def test_what_a_file_says_is_not_overruled_in_silence(read, kind, header, options, note):
    assert note in " ".join(read(kind, lines(header, (f"{at},{kw}" for at, kw in HOURS)), *options).notes)


def test_a_column_that_shows_its_decimal_mark_keeps_it(read):
    text = "date;m3/s\n2020-01-13;1.5\n2020-01-14;2.250\n"
    assert read("--flows", text, "--decimal", "comma").flow_m3s.tolist() == [1.5, 2.25]


def test_the_flows_day_order_is_not_the_loads(read):
    text = lines("Time,kW", (f"{at:%m/%d/%Y %R},{kw}" for at, kw in HOURS))
    assert read("--load", text, "--flows", "akaki_daily", "--day-order", "dmy").hourly_kw == approx(DAY_KW)


def test_beside_flows_a_loads_refusal_names_the_loads_own_option(cli, tmp_path):
    (tmp_path / "load.csv").write_text(lines("hour\tW", (f"{h}\t{kw},000" for h, kw in enumerate(DAY_KW))))
    command = (
        "design",
        CASES / "brief.toml",
        "--flows",
        "akaki_daily",
        "--load",
        tmp_path / "load.csv",
        "--json",
    )
    assert "--load-decimal point" in cli(*command).err
    assert json.loads(cli(*command, "--load-decimal", "point").out)["demand"]["peak_kw"] == 22


SMALL_FILES = sorted(path.name for path in CASES.glob("*_*") if path.stat().st_size < 3000)
OPTIONS = [
    *(("--rows", lines) for lines in ("1", "2-3", "4-", "900-", "0-1,5")),
    *(("--date-column", name) for name in ("1", "2", "9", "time=2", "day=2,date=1", "year=2,yday=3")),
    *(("--date-column", name) for name in ("month=0-11", "month=2-13", "minute=2,time=1", "=", "month=1")),
    *(("--first-date", first) for first in ("2020-02-30", "2020-13", "2199-12")),
    *(("--layout", name) for name in ("none", "ana", "camels", "homer", "absent")),
    ("--empty", "zero"),
    ("--day-order", "ymd"),
]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["--flows", "--load", "--import"]),
    st.sampled_from(SMALL_FILES),
    st.lists(st.sampled_from(OPTIONS), max_size=2),
)
def test_any_options_give_a_result_or_a_message(read, kind, name, options):
    try:
        assert read(kind, (CASES / name).read_bytes(), *(word for each in options for word in each))
    except InputError as error:
        assert re.match(r".*table.csv: |--first-date: |absent: ", str(error))
