"""The link that a run prints, in MLflow's real UI."""

import re

import pytest
from browser import chromium
from commands import free_port, mlflow_server, runner, tracked_runs


@pytest.mark.browser
def test_the_link_opens_on_the_runs_cheapest_first(workdir):
    done = runner(workdir, "-m", "mode=static_sc,static_resched,static", "algo=cha", "figures=false")
    path = re.search(r"MLflow runs: http://127.0.0.1:5000(\S+)", done.stdout)[1]
    link = f"http://127.0.0.1:{(port := free_port())}{path}"
    with mlflow_server(workdir, port), chromium() as browser:
        assert link in (workdir / "output.txt").read_text()
        page = browser.new_page(viewport={"width": 1920, "height": 900})
        page.goto(link, timeout=120_000)
        page.wait_for_selector(".ag-row [col-id='tags.`plan_hash`']", timeout=120_000)

        def cell(row, column):
            return page.locator(f".ag-row[row-index='{row}'] [col-id='{column}']").inner_text()

        runs = sorted((run.data for run in tracked_runs(workdir)), key=lambda run: run.metrics["cost"])
        assert [cell(row, "metrics.`cost`") for row in range(3)] == ["130", "200", "300"]
        for row, run in enumerate(runs):
            assert cell(row, "params.`seed`") == "0"
            for name in ("system", "mode", "algo", "plan_hash"):
                assert cell(row, f"tags.`{name}`") == run.tags[name]
            for name in ("lp_count", "lp_count_to_best", "feasible"):
                assert float(cell(row, f"metrics.`{name}`")) == run.metrics[name]
