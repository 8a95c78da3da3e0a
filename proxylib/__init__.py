"""The methods behind proxyflow: arrays and frames in, result objects out."""

import sys

from proxylib._moved import Forwarder

sys.meta_path.append(Forwarder())
