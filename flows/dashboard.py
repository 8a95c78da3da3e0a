"""stored runs → the board's page → a link to it in the UI"""

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact

from proxyflow.tasks.briefing.dashboard import NoFiguresError, board_of
from proxyflow.tasks.events import dashboard_path
from proxyflow.tasks.running import flow_run_name, served
from proxyflow.tasks.store import Store
from proxylib.report import dashboard_page
from proxylib.study import load_study


@flow(flow_run_name=flow_run_name, persist_result=False)
def dashboard(study: str, store: str | None = None) -> str | None:
    """Refresh the board's page from the study's stored runs."""
    loaded, opened = load_study(served(study)), Store(store).open()
    try:
        board = board_of(opened, loaded)
    except NoFiguresError as error:
        get_run_logger().info("%s", error)
        return None
    opened.write(name := dashboard_path(board.study), dashboard_page(board).encode())
    # The list of artifacts shows only their descriptions.
    link = f"[Open the dashboard](/{name})"
    create_markdown_artifact(link, key="dashboard", description=link)
    return opened.location(name)
