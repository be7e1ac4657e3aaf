"""The flags of the HH programs that are keywords, for type checkers."""

from typing import Literal, TypedDict

from hmmer_mpi.formats.files import PathLike


class _Modeling(TypedDict, total=False):
    M: Literal["a2m", "first"] | int | None
    maxseq: int | None
    maxres: int | None
    id: int | None
    diff: int | None
    cov: int | None
    qid: int | None
    qsc: float | None
    neff: float | None
    mark: bool
    seq: int | None
    add_cons: bool
    wg: bool
    BLOSUM30: bool
    BLOSUM40: bool
    BLOSUM50: bool
    BLOSUM62: bool
    BLOSUM65: bool
    BLOSUM80: bool
    pc_hhm_contxt_mode: int | None
    pc_hhm_contxt_a: float | None
    pc_hhm_contxt_b: float | None
    pc_hhm_contxt_c: float | None
    pc_hhm_nocontxt_mode: int | None
    pc_hhm_nocontxt_a: float | None
    pc_hhm_nocontxt_b: float | None
    pc_hhm_nocontxt_c: float | None
    nocontxt: bool
    contxt: PathLike | None
    csw: float | None
    csb: float | None
    gapb: float | None
    gapd: float | None
    gape: float | None
    gapf: float | None
    gapg: float | None
    gaph: float | None
    gapi: float | None


class _Comparing(_Modeling, total=False):
    cpu: int | None
    e: float | None
    p: float | None
    E: float | None
    z: int | None
    Z: int | None
    b: int | None
    B: int | None
    glob: bool
    alt: int | None
    smin: float | None
    norealign: bool
    realign_max: int | None
    mact: float | None
    ovlp: int | None
    excl: str | None
    template_excl: str | None
    maxmem: float | None
    sc: int | None
    scwin: int | None
    shift: float | None
    corr: float | None
    egq: float | None
    egt: float | None
    ssm: int | None
    ssw: float | None
    ssa: float | None
    tags: bool


class HhmakeKeywords(_Modeling, total=False):
    name: str | None


class HhsearchKeywords(_Comparing, total=False):
    premerge: int | None


class HhalignKeywords(_Comparing, total=False):
    P: float | None
    sto: int | None
    seed: int | None
