"""The methods behind proxyflow: arrays and frames in, result objects out."""
