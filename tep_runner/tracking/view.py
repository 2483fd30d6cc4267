"""The columns and order in which MLflow's UI opens the table of runs.

The UI reads them from a tag of the experiment, if the link names that tag's key.
"""

import json

# With their widths in pixels. What tells runs apart comes first, since a small window hides the rest.
_COLUMNS = {
    "metrics.`cost`": 100,
    "metrics.`lp_count`": 95,
    "metrics.`lp_count_to_best`": 130,
    "metrics.`feasible`": 80,
    "tags.`plan_hash`": 95,
    "params.`seed`": 65,
    "tags.`algo`": 110,
    "tags.`system`": 110,
    "tags.`mode`": 120,
    "tags.`topology`": 400,
}

KEY = "tep-runner"
TAG = f"mlflow.sharedViewState.{KEY}"
STATE = json.dumps(
    {
        "selectedColumns": list(_COLUMNS),
        "columnOrder": list(_COLUMNS),
        "columnWidths": _COLUMNS,
        "orderByKey": "metrics.`cost`",
        "orderByAsc": True,
        "searchFilter": "",
        "startTime": "ALL",
        "lifecycleFilter": "Active",
        "datasetsFilter": [],
        "modelVersionFilter": "All Runs",
    }
)
