"""market files → (a market-move event, if they have moved)"""

from typing import Any

import httpx
from prefect import flow, get_client, get_run_logger

from proxyflow.tasks.events import announce_move
from proxyflow.tasks.running import flow_run_name
from proxylib.study import load_study


@flow(flow_run_name=flow_run_name, persist_result=False)
def watch(study: str) -> bool:
    """Start a roll-forward if the study's market files hold prices that have not been rolled to."""
    loaded = load_study(study)
    levels, prices = loaded.market.levels({}, None)
    if not prices:
        get_run_logger().info("The study has no [market] files.")
        return False
    date = max(price.date for price in prices.values())
    with get_client(sync_client=True) as client:

        def post(path: Any, body: Any) -> httpx.Response:
            return client.request("POST", path, json=body)

        is_new = announce_move(post, loaded.settings.name, levels, date)
    get_run_logger().info("The prices of %s are %s.", date, "new" if is_new else "known already")
    return is_new
