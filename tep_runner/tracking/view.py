"""The columns and order in which MLflow's UI opens the table of runs.

The UI reads them from a tag of the experiment, if the link names that tag's key.
"""

import json

_COLUMNS = {
    "metrics": ("cost", "feasible", "lp_count", "lp_count_to_best"),
    "params": ("seed",),
    "tags": ("algo", "mode", "plan_hash", "system", "topology"),
}

KEY = "tep-runner"
TAG = f"mlflow.sharedViewState.{KEY}"
STATE = json.dumps(
    {
        "selectedColumns": [f"{kind}.`{name}`" for kind, names in _COLUMNS.items() for name in names],
        "orderByKey": "metrics.`cost`",
        "orderByAsc": True,
        "searchFilter": "",
        "startTime": "ALL",
        "lifecycleFilter": "Active",
        "datasetsFilter": [],
        "modelVersionFilter": "All Runs",
    }
)
