"""market files → (an alert, if one has gone quiet) → (a market-move event, if they have moved)"""

import datetime
from typing import Any

import httpx
from prefect import flow, get_client, get_run_logger

from proxyflow.tasks import alerts
from proxyflow.tasks.events import announce_move
from proxyflow.tasks.running import flow_run_name, served
from proxyflow.tasks.store import Store
from proxylib.study import Study, load_study


@flow(flow_run_name=flow_run_name, persist_result=False)
def watch(study: str, store: str | None = None) -> bool:
    """Send the alerts that wait, and start a roll-forward if the market files have new prices."""
    loaded, today = load_study(served(study)), datetime.date.today()
    _alert(loaded, store, today)
    if not loaded.settings.market:
        get_run_logger().info("The study has no [market] files.")
        return False
    levels, prices, _ = loaded.levels_on({}, today)
    date = max(price.date for price in prices.values())
    with get_client(sync_client=True) as client:

        def post(path: Any, body: Any) -> httpx.Response:
            return client.request("POST", path, json=body)

        is_new = announce_move(post, loaded.settings.name, levels, date)
    get_run_logger().info("The prices of %s are %s.", date, "new" if is_new else "known already")
    return is_new


def _alert(study: Study, url: str | None, today: datetime.date) -> None:
    settings = study.settings
    if not alerts.channels(settings.alerts):
        return
    store = Store(url).open(create=True)
    for feed in settings.watched.feeds(study.path.parent, today):
        if feed.problem:
            key, facts = (
                [feed.key, feed.file, feed.last or today],
                {"feed": feed.model_dump(mode="json")},
            )
            alerts.post(
                store,
                alerts.alerts_of(settings, key, "a market feed has stopped", [feed.problem], facts),
            )
    for warning in alerts.deliver(store, settings):
        get_run_logger().warning("%s", warning)
