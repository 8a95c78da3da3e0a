"""`dashboard`: one page for the board."""

from argparse import Namespace

from proxyflow.cli._files import warned, writable
from proxyflow.cli._reply import Reply
from proxyflow.tasks.briefing.dashboard import board_of
from proxyflow.tasks.events import dashboard_path
from proxyflow.tasks.store import Store, find_run
from proxylib.errors import listed
from proxylib.report import dashboard_page
from proxylib.study import load_study


def dashboard(options: Namespace) -> Reply:
    study, store = load_study(options.study), Store(options.store).open()
    inputs = [str(study.path.parent / name) for name in study.files]
    target = options.out and writable(options.out, *inputs)
    board = board_of(store, study, options.since and find_run(store, options.since))
    page, name = dashboard_page(board).encode(), dashboard_path(board.study)
    if target:
        target.write_bytes(page)
    else:
        store.write(name, page)
    place = str(target or store.location(name))
    warnings = [*board.alarms(), *board.warnings]
    if board.unrecognised and not study.settings.monitor.anticipations:
        warnings.append(
            f"The usual sensitivities leave out {listed(board.unrecognised)}, whose kind of risk "
            "is not known. Give it under [templates.rows]."
        )
    data = board.model_dump(mode="json", exclude={"drivers", "words", "outlook"})
    data |= board.outlook.model_dump(mode="json", exclude={"sliders": {"ratios"}})
    text = f"On {board.date}, {board.headline.sentence()}.\nDashboard: {place}"
    return Reply(data | {"dashboard": place, "warnings": warned(warnings)}, text)
