"""Says how long a rank sleeps between two looks at its messages."""

SHORTEST_NAP_SECONDS, LONGEST_NAP_SECONDS = 0.0001, 0.008
LONGEST_BUSY_NAP_SECONDS = 0.05


def nap_after(silence_seconds: float, slack_seconds: float = 0.0) -> float:
    """Return the length of the next nap. The longer the silence, the longer it is.

    Each poll takes the core from a task. So a rank whose threads are busy says for how long no message can be urgent.
    """
    share = 1 / 2 if slack_seconds else 1 / 8
    usual_seconds = min(max(silence_seconds * share, SHORTEST_NAP_SECONDS), LONGEST_NAP_SECONDS)
    return max(usual_seconds, min(slack_seconds, LONGEST_BUSY_NAP_SECONDS))
