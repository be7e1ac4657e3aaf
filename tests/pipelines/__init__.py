"""Runs other people's pipelines with the original programs and with ours. See docs/pipelines.md."""
