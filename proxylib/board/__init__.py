"""What the board's page says."""

from proxylib.board._board import Board, Light, Point, Share
from proxylib.board._distances import Distance, distances
from proxylib.board._sensitivities import Outlook, moved_by, outlook_of
from proxylib.board._settings import DashboardSettings
from proxylib.board._sliders import Sliders

__all__ = [
    "Board",
    "DashboardSettings",
    "Distance",
    "Light",
    "Outlook",
    "Point",
    "Share",
    "Sliders",
    "distances",
    "moved_by",
    "outlook_of",
]
