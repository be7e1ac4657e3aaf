"""The flags of each program that are keywords, for type checkers. The commands declare what each one means."""

from typing import TypedDict

from hmmer_mpi.formats.files import PathLike


class _Running(TypedDict, total=False):
    cpu: int | None


class _Budgeted(_Running, total=False):
    memory: str | None


class _Seeded(TypedDict, total=False):
    seed: int | None


class _Searching(_Budgeted, _Seeded, total=False):
    E: float | None
    T: float | None
    domE: float | None
    domT: float | None
    incE: float | None
    incT: float | None
    incdomE: float | None
    incdomT: float | None
    max: bool
    F1: float | None
    F2: float | None
    F3: float | None
    nobias: bool
    nonull2: bool
    Z: float | None
    domZ: float | None


class _WithProfiles(TypedDict, total=False):
    cut_ga: bool
    cut_nc: bool
    cut_tc: bool
    best: bool
    no_overlap: bool


class _Targets(TypedDict, total=False):
    tformat: str | None
    db: int | None


class _Queries(TypedDict, total=False):
    qformat: str | None


class _Alphabet(TypedDict, total=False):
    amino: bool
    dna: bool
    rna: bool


class _Modeling(TypedDict, total=False):
    popen: float | None
    pextend: float | None
    mx: str | None
    mxfile: PathLike | None
    EmL: int | None
    EmN: int | None
    EvL: int | None
    EvN: int | None
    EfL: int | None
    EfN: int | None
    Eft: float | None


class _Counting(TypedDict, total=False):
    fragthresh: float | None
    wpb: bool
    wgsc: bool
    wblosum: bool
    wnone: bool
    wid: float | None
    eent: bool
    eentexp: bool
    eclust: bool
    enone: bool
    eset: float | None
    ere: float | None
    esigma: float | None
    eid: float | None
    pnone: bool
    plaplace: bool


class HmmsearchKeywords(_Searching, _WithProfiles, _Targets):
    pass


class HmmscanKeywords(_Searching, _WithProfiles, _Queries):
    pass


class PhmmerKeywords(_Searching, _Modeling, _Queries, _Targets, total=False):
    seq_limit: int | None


class JackhmmerKeywords(PhmmerKeywords, _Counting, total=False):
    N: int | None


class HmmbuildKeywords(_Running, _Seeded, _Alphabet, _Modeling, _Counting, total=False):
    n: str | None
    informat: str | None
    fast: bool
    hand: bool
    symfrac: float | None
    wgiven: bool
    singlemx: bool
    maxinsertlen: int | None
    w_beta: float | None
    w_length: int | None


class HmmalignKeywords(_Budgeted, _Alphabet, total=False):
    trim: bool
    mapali: PathLike | None
    informat: str | None
