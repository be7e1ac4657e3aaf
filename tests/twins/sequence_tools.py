"""The kernels of Easel's sequence tools, on plain bytes and lists. A record's fields are bytes."""

import re
from itertools import pairwise

_RECORD = re.compile(rb">[ \t]*(\S*)[^\r\n]*[\r\n]*([^>]*)")


def locate_records(text, residues, skipped):
    """Returns each record's name, offset, offset of its residues and length, and the size of the lines.

    That is the bytes and the residues of a full line, or zeros if they differ or any is longer. A fault gives None.
    """
    records, full_lines, all_lines = [], [], [(0, 0)]
    for match in _RECORD.finditer(text):
        if not match[1] or b"\0" in match[0] or set(match[2]) - set(residues + skipped):
            return None
        lines = re.findall(rb"[^\n]*\n|[^\n]+", match[2])
        sizes = [(len(line.translate(None, skipped)), len(line.translate(None, residues))) for line in lines]
        records.append((match[1], match.start(), match.start(2), sum(count for count, _ in sizes)))
        full_lines += sizes[:-1]
        all_lines += sizes
    full_residues, full_padding = full_lines[0] if full_lines else (0, 0)
    most = tuple(max(column) for column in zip(*all_lines, strict=True))
    is_even = full_residues and set(full_lines) == {most}
    return records, (full_residues + full_padding, full_residues) if is_even else (0, 0)


def print_fasta(records, letters):
    """Takes records of codes, name, accession and description."""
    lines = []
    for codes, name, *labels in records:
        lines.append(b" ".join([b">" + name, *filter(None, labels)]))
        lines += [codes[start : start + 60].translate(letters) for start in range(0, len(codes), 60)]
    return b"".join(line + b"\n" for line in lines)


def label_orf(number, first, length, frame, contig_name, contig_description):
    """Returns the name and the description. `first` and `frame` count from 1."""
    last = first + 3 * length - 1 if frame <= 3 else first - 3 * length + 1
    place = b"coords=%d..%d length=%d frame=%d" % (first, last, length, frame)
    return b"orf%d" % number, b"source=%s %s desc=%s" % (contig_name, place, contig_description)


# The rest draw from a `random.Random`, which is a Mersenne Twister too.


def _uniform(rng):
    return rng.getrandbits(32) / 2**32


def _roll(rng, sides):
    return int(_uniform(rng) * sides)


def choose(rng, chances):
    number, total, so_far = _uniform(rng), 0.0, 0.0
    for chance in chances:
        total += chance
    for choice, chance in enumerate(chances):
        so_far += chance
        if number < so_far / total:
            return choice
    return len(chances) - 1


def _swap(items, i, j):
    items[i], items[j] = items[j], items[i]


def _shuffled(rng, items):
    items = list(items)
    for last in range(len(items) - 1, 0, -1):
        _swap(items, _roll(rng, last + 1), last)
    return items


def cut(rng, letters, length):
    start = _roll(rng, len(letters) - length + 1)
    return letters[start : start + length]


def shuffle_words(rng, letters, size):
    spare = len(letters) % size
    words = [letters[start : start + size] for start in range(spare, len(letters), size)]
    return letters[:spare] + b"".join(_shuffled(rng, words))


def shuffle_windows(rng, letters, size):
    windows = [bytearray(letters[start : start + size]) for start in range(0, len(letters), size)]
    for window in windows:
        for last in range(len(window) - 1, 0, -1):
            _swap(window, _roll(rng, last), last)
    return b"".join(windows)


def shuffle_pairs(rng, letters):
    if len(letters) <= 2:
        return letters
    letters = letters.upper()
    followers = {first: [b for a, b in pairwise(letters) if a == first] for first in sorted(set(letters[:-1]))}
    connected = set()
    while not connected >= set(followers):
        for letter, others in followers.items():
            if letter != letters[-1]:
                _swap(others, _roll(rng, len(others)), -1)
        connected = {letters[-1]}
        for _ in followers:
            connected |= {letter for letter, others in followers.items() if others[-1] in connected}
    exits = {letter: iter([*_shuffled(rng, others[:-1]), others[-1]]) for letter, others in followers.items()}
    walk = [letters[0]]
    while len(walk) < len(letters):
        walk.append(next(exits[walk[-1]]))
    return bytes(walk)


def draw_alike(rng, letters, has_memory):
    if has_memory and len(letters) <= 2:
        return letters
    letters, drawn = letters.upper(), bytearray()
    for _ in letters:
        pool = letters
        if has_memory and drawn:
            pool = [b for a, b in pairwise(letters + letters[:1]) if a == drawn[-1]]
        drawn.append(ord("A") + choose(rng, [pool.count(ord("A") + i) / len(pool) for i in range(26)]))
    return bytes(drawn)
