import csv
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from harness.telemetry import DAY_S, START_S, deliver, energy
from hydroelc import shipped

MIDNIGHT_S = START_S - 7200  # of 1 March in Bujumbura
CLEAN = "date,reading_kwh\n2026-03-13,12000.5\n2026-03-14,12700.5\n2026-03-15,13300.5\n"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "db.sqlite"


@pytest.fixture
def imported(cli, db, tmp_path):
    def run(text, *options, site="nyamusenyi", encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding)
        outcome = cli("account", site, "--db", db, "--import", tmp_path / "log.csv", "--json", *options)
        return json.loads(outcome.out) if outcome.status == 0 else outcome

    return run


def daily(result, key="generated_kwh"):
    return [pytest.approx(day[key]) for day in result["days"]]


def site_file(folder, **changes):
    lines = shipped.locate("sites", "nyamusenyi").read_text().splitlines()
    kept = [line for line in lines if line.partition(" = ")[0] not in changes]
    (folder / "site.toml").write_text(
        "\n".join([*(f"{k} = {json.dumps(v)}" for k, v in changes.items()), *kept])
    )
    return folder / "site.toml"


def test_it_prints_days_months_and_causes(cli, db):
    deliver(db, "nyamusenyi", "energy", energy(MIDNIGHT_S - DAY_S, 2 * DAY_S))
    status, out, _ = cli("account", "nyamusenyi", "--db", db)
    assert status == 0
    assert "Made 1,440.0 kWh: 93% of the design's 1,553.6 kWh" in out
    assert all(f"\n{start} " in out for start in ("2026-02-28", "2026-03-01", "2026-03", "Unexplained"))
    (day,) = json.loads(cli("account", "nyamusenyi", "--db", db, "--day", "2026-03-01", "--json").out)["days"]
    expected = {
        "day": "2026-03-01",
        "generated_kwh": 720,
        "consumer_kwh": 480,
        "ballast_kwh": 240,
        "coverage": 1,
    }
    assert expected.items() <= day.items()


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-2", "a;=1+1", "+é"])
def test_the_csv_keeps_a_formula_as_text_and_leaves_the_unknown_empty(cli, db, tmp_path, name):
    deliver(db, name, "energy", energy(MIDNIGHT_S, DAY_S))
    site = site_file(tmp_path, name=name)
    assert cli("account", site, "--db", db, "--to", "2026-03-02", "--csv", tmp_path / "out.csv").status == 0
    lines = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    rows = list(csv.DictReader(lines))
    assert [(row["generated_kwh"], row["coverage"]) for row in rows] == [("720", "1"), ("", "0")]
    assert rows[0]["site"].replace("'", "") == name
    for separator in ",;":
        assert not any(
            cell.startswith(tuple("=+-@")) for cell in next(csv.reader(lines[1:], delimiter=separator))
        )


def test_a_site_without_records_is_told_which_have_some(cli, db):
    deliver(db, "Nyamusenyi", "energy", energy())
    assert "it knows 'Nyamusenyi'" in cli("account", "nyamusenyi", "--db", db).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "no such database"),
        (("--day", "1/3/2026"), "written as 2026-03-29"),
        (("--day", "9999-12-31"), "from 2000 to 2100"),
        (("--day", "2026-03-01", "--to", "2026-03-02"), "either --day"),
        (("--from", "2026-03-02", "--to", "2026-03-01"), "is after"),
        (("--sheet", "March"), "need --import"),
        (("--csv", "db.sqlite"), "would write over"),
        (("--import", "absent.csv"), "cannot be read"),
    ],
)
def test_bad_arguments_are_refused_and_leave_nothing(cli, db, monkeypatch, options, message):
    monkeypatch.chdir(db.parent)
    status, _, err = cli("account", "nyamusenyi", "--db", db, *options)
    assert (status, message in err, db.exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace("_kwh", "").replace(".5", "500 Wh"), "utf-8"),
        (CLEAN.partition("\n")[2], "utf-8"),
        (
            "Centrale\n\nDate;Relevé;Remarque\n13/03/2026;12 000,5;pluie\n"
            "14/03/2026;12 700,5\n15/03/2026;13 300,5",
            "cp1252",
        ),
        (
            "Time,Generator kW,Generator (Wh)\n15 Mar 2026,30,13300500\n"
            "14 Mar 2026,29,12700500\n13 Mar 2026,9,12000500",
            "utf-8",
        ),
        (
            "No,Date,Hours,Meter\n1,2026-03-13,10,12000.5\n2,2026-03-14,34,12700.5\n3,2026-03-15,58,13300.5",
            "utf-8",
        ),
        ("timestamp,kWh\n1773352800,12000.5\n1773439200,12700.5\n1773525600,13300.5", "utf-8"),
        (CLEAN + "2026-03-15,13300.5\n2026-03-16,\n2026-03-17,broken\n", "utf-8"),
    ],
)
def test_a_logbook_reads_the_same_however_it_was_saved(imported, text, encoding):
    result = imported(text, encoding=encoding)
    assert [day["day"] for day in result["days"]] == ["2026-03-13", "2026-03-14"]
    assert daily(result) == [700, 600]


def test_a_workbook_with_dates_times_and_two_meters(cli, db, tmp_path):
    book = Workbook()
    book.active.append(["Date", "Time", "Village kWh", "Dump load kWh"])
    for day in range(3):
        moment = datetime(2026, 3, 1 + day, 6)
        book.active.append([moment.date(), moment.time(), 5000 + 400 * day, 100 + 200 * day])
    book.save(tmp_path / "log.xlsx")
    result = json.loads(
        cli("account", "nyamusenyi", "--db", db, "--import", tmp_path / "log.xlsx", "--json").out
    )
    assert (daily(result), daily(result, "consumer_kwh")) == ([450, 600, 150], [300, 400, 100])


def test_a_logbook_claims_no_more_than_it_knows(imported, tmp_path):
    day = imported(CLEAN, "--csv", tmp_path / "out.csv")["days"][0]
    assert (day["coverage"], day["split_coverage"], day["availability"]) == (1, 0, None)
    assert day["causes_kwh"]["unexplained"] == day["gap_kwh"]
    assert next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))["consumer_kwh"] == ""


def test_wraps_glitches_and_resets_are_repaired_and_named(imported):
    values = [98_200, 98_800, 99_400, 0, 600, 1200, 18_000, 2400, 3000, 50, 650]
    result = imported("day,kWh\n" + "".join(f"2026-03-{n + 1:02},{v}\n" for n, v in enumerate(values)))
    assert daily(result) == [600] * 8 + [0, 600]
    assert result["days"][8]["coverage"] == 0
    for words in ("line 5: the counter rolled over", "line 8: skipped", "line 11: the counter was reset"):
        assert words in " ".join(result["notes"])


def test_a_logger_on_local_time_goes_through_the_hour_that_comes_twice(imported, tmp_path):
    start, zone = datetime(2025, 10, 25, 22, tzinfo=UTC), ZoneInfo("Europe/Berlin")
    rows = [
        f"{(start + timedelta(minutes=30 * n)).astimezone(zone):%d.%m.%Y %H:%M},{15 * n}" for n in range(51)
    ]
    result = imported("\n".join(["time,energy", *rows]), site=site_file(tmp_path, timezone=zone.key))
    assert (daily(result), daily(result, "coverage")) == ([750], [1])


def test_importing_again_corrects_and_does_not_add(imported):
    imported(CLEAN)
    assert daily(imported(CLEAN.replace("12700", "12600"))) == [600, 700]


def test_a_logbook_fills_only_the_time_that_telemetry_lacks(imported, cli, db):
    deliver(db, "nyamusenyi", "energy", energy(MIDNIGHT_S + DAY_S, DAY_S))
    result = imported("date,kWh\n2026-03-01,1000\n2026-03-04,2720\n")
    assert (daily(result), daily(result, "coverage")) == ([500, 720, 500], [1, 1, 1])
    assert daily(
        json.loads(cli("account", "nyamusenyi", "--db", db, "--day", "2026-03-03", "--json").out)
    ) == [500]


def test_options_settle_what_the_file_does_not(imported):
    text = "when,A,B\n01/03/2026,1,5.0\n02/03/2026,2,5.6\n"
    assert daily(imported(text, "--column", "generated=b", "--energy-unit", "mwh", "--day-order", "dmy")) == [
        600
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,kWh\n01/03/2026,5\n02/03/2026,600\n", "--day-order"),
        ("date,meter 1,meter 2\n2026-03-01,5,6\n2026-03-02,7,8\n", "--column generated=HEADING"),
        ("date,village kWh\n2026-03-01,5\n2026-03-02,600\n", "does not tell what was generated"),
        ("date,meter\n2026-03-01,5000\n2026-03-02,605000\n2026-03-03,1205000\n", "--energy-unit"),
        ("date,kWh\n2026-03-01,600\n2026-03-02,600\n2026-03-03,600\n", "running total"),
        ("date,kWh\n2026-03-01,5\n2026-03-01,300\n2026-03-02,600\n", "line 3: has the same time as line 2"),
        ("date,kWh\n2026-03-01,5\n2099-03-02,600\n", "line 3: 2099-03-02 is before 2000 or in the future"),
        ("date,kWh\n2026-03-01,5\n", "two times or more"),
    ],
)
def test_an_unclear_logbook_is_refused_and_nothing_stored(imported, db, text, message):
    status, _, err = imported(text)
    assert (status, db.exists()) == (2, False)
    assert message in err
    assert "log.csv" in err
