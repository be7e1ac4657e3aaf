"""The bodies of Easel's tools. Each module has `run(call)`, and is named for its tool without the `esl-`."""
