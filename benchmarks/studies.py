"""Speed and accuracy of the feasibility studies.

    python benchmarks/studies.py [RECORD [--write]]

RECORD is a long flow record, such as CAMELS' 01031500_streamflow_qc.txt. Without it the forecast is left out.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
import warnings
from functools import partial
from math import pi, sin
from pathlib import Path
from typing import Any

import numpy as np
from statsmodels.tsa.arima.model import ARIMA

from harness.measured import publish, table
from hydroelc import shipped
from hydroelc.console import print_table
from hydroelc.readers.flow_file import read_flows
from hydroelc.readers.flow_record import FlowRecord
from hydroelc.site import load_site
from hydroelc.site.keys import Keys
from hydroelc.studies.backtest import one_thread
from hydroelc.studies.outputs import OUTPUTS
from hydroelc.studies.ranges import default_ranges
from hydroelc.studies.report.sensitivity_report import evaluate
from hydroelc.studies.sensitivity import analyse

RUNS, SEEDS = 7625, 20
_MAIN = "import sys; from hydroelc.cli import main; sys.exit(main())"


def _command(*words: object) -> tuple[dict[str, Any], str]:
    """A study's result in a new process, and what it cost with its imports."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-c", _MAIN, "study", *map(str, words), "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.returncode)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return json.loads(
        done.stdout
    ), f"{cpu_s:.1f} s of CPU, {time.perf_counter() - started:.1f} s on the clock"


def _runs_s(name: str, watched: str, record: FlowRecord | None) -> str:
    site = load_site(name)
    output = OUTPUTS[watched](site, record, name)
    base, ranges = default_ranges(site, output.default_keys)
    started = time.process_time()
    analyse(partial(evaluate, Keys(base), output), ranges, "fast", RUNS)
    return f"{time.process_time() - started:.2f}"


def design_runs(record: FlowRecord | None) -> None:
    watched = ["power", "exergy_efficiency", *(["energy"] if record else [])]
    print(f"CPU seconds for {RUNS:,} runs of the design model, with sampling and FAST")
    rows = [[name, *(_runs_s(name, each, record) for each in watched)] for name in shipped.names("sites")]
    print_table(["site", *watched], rows)
    print("The whole command:", _command("sensitivity", "andriantsemboka_pulleys")[1])


def ishigami() -> None:
    def model(x: dict[str, float]) -> float:
        return sin(x["a"]) + 7 * sin(x["b"]) ** 2 + 0.1 * x["c"] ** 4 * sin(x["a"])

    analytic = {"a": (0.3139, 0.5576), "b": (0.4424, 0.4424), "c": (0.0, 0.2437)}  # first and total order
    for method in ("fast", "sobol"):
        worst = max(
            np.abs(np.subtract((index.first_order, index.total_order), analytic[index.key])).max()
            for seed in range(SEEDS)
            for index in analyse(model, dict.fromkeys(analytic, (-pi, pi)), method, RUNS, seed).indices
        )
        print(f"Ishigami by {method}: the worst index of {SEEDS} seeds is out by {worst:.3f}")


@one_thread
def _plain_arima(record: FlowRecord, months: int) -> list[str]:
    """The La Antigua study's model, which knows no seasons."""
    known, observed = np.split(record.monthly().flow_m3s, [-months])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        squared = np.mean((ARIMA(known, order=(3, 1, 2)).fit().forecast(months) - observed) ** 2)
    return [f"{squared**0.5:.2f}", f"{1 - squared / observed.var():.3f}"]


def forecast(path: Path, record: FlowRecord, write: bool) -> None:
    result, cost = _command("forecast", "la_antigua", "--flows", path)
    print(f"Forecast of {result['months']} months: {cost}")
    columns = {"rmse_m3s": ".2f", "nse": ".3f", "interval_coverage": ".0%"}
    columns |= {"one_origin_rmse_m3s": ".2f", "one_origin_nse": ".3f"}
    rows = [
        [method["name"], *(format(method[key], spec) for key, spec in columns.items())]
        for method in result["methods"]
    ]
    rows.append(["plain ARIMA(3,1,2)", "", "", "", *_plain_arima(record, result["scored_months"])])
    header = ("Method", "Rolling origin: RMSE, m³/s", "NSE", "In the 80% interval", "One origin: RMSE", "NSE")
    text = table(header, rows)
    if write:
        publish("forecast", text)
    print(result["notes"][0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("record", nargs="?", type=Path, metavar="RECORD")
    parser.add_argument("--write", action="store_true", help="put the forecast's table in docs/validation.md")
    arguments = parser.parse_args()
    path = arguments.record
    record = read_flows(path) if path else None
    design_runs(record)
    ishigami()
    closure = max(_command("exergy", name)[0]["closure_error"] for name in shipped.names("sites"))
    print(f"Exergy: the worst closure on the shipped sites is {closure:.0e} of the water's")
    if record:
        forecast(path, record, arguments.write)


if __name__ == "__main__":
    main()
