"""The keywords of each function, for type checkers, which cannot read the declarations in `options`.

`make keywords` writes this file from those declarations. Do not edit it.
"""

from os import PathLike
from typing import TypedDict


class HmmsearchKeywords(TypedDict, total=False):
    E: float | None
    T: float | None
    domE: float | None
    domT: float | None
    incE: float | None
    incT: float | None
    incdomE: float | None
    incdomT: float | None
    cut_ga: bool
    cut_nc: bool
    cut_tc: bool
    best: bool
    no_overlap: bool
    max: bool
    F1: float | None
    F2: float | None
    F3: float | None
    nobias: bool
    nonull2: bool
    Z: float | None
    domZ: float | None
    seed: int | None
    tformat: str | None
    db: int | None
    translate: bool
    gencode: int | None
    min_orf: int | None
    memory: str | None
    cpu: int | None


class HmmscanKeywords(TypedDict, total=False):
    E: float | None
    T: float | None
    domE: float | None
    domT: float | None
    incE: float | None
    incT: float | None
    incdomE: float | None
    incdomT: float | None
    cut_ga: bool
    cut_nc: bool
    cut_tc: bool
    best: bool
    no_overlap: bool
    max: bool
    F1: float | None
    F2: float | None
    F3: float | None
    nobias: bool
    nonull2: bool
    Z: float | None
    domZ: float | None
    seed: int | None
    qformat: str | None
    translate: bool
    gencode: int | None
    min_orf: int | None
    memory: str | None
    cpu: int | None


class PhmmerKeywords(TypedDict, total=False):
    seq_limit: int | None
    popen: float | None
    pextend: float | None
    mx: str | None
    mxfile: str | PathLike[str] | None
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
    EmL: int | None
    EmN: int | None
    EvL: int | None
    EvN: int | None
    EfL: int | None
    EfN: int | None
    Eft: float | None
    Z: float | None
    domZ: float | None
    seed: int | None
    qformat: str | None
    tformat: str | None
    db: int | None
    translate: bool
    gencode: int | None
    min_orf: int | None
    memory: str | None
    cpu: int | None


class JackhmmerKeywords(TypedDict, total=False):
    N: int | None
    seq_limit: int | None
    popen: float | None
    pextend: float | None
    mx: str | None
    mxfile: str | PathLike[str] | None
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
    EmL: int | None
    EmN: int | None
    EvL: int | None
    EvN: int | None
    EfL: int | None
    EfN: int | None
    Eft: float | None
    nonull2: bool
    Z: float | None
    domZ: float | None
    seed: int | None
    qformat: str | None
    tformat: str | None
    db: int | None
    memory: str | None
    cpu: int | None


class NhmmerKeywords(TypedDict, total=False):
    seq_limit: int | None
    singlemx: bool
    popen: float | None
    pextend: float | None
    mx: str | None
    mxfile: str | PathLike[str] | None
    E: float | None
    T: float | None
    incE: float | None
    incT: float | None
    cut_ga: bool
    cut_nc: bool
    cut_tc: bool
    max: bool
    F1: float | None
    F2: float | None
    F3: float | None
    nobias: bool
    B1: int | None
    B2: int | None
    B3: int | None
    dna: bool
    rna: bool
    nonull2: bool
    watson: bool
    crick: bool
    Z: float | None
    seed: int | None
    qformat: str | None
    qsingle_seqs: bool
    tformat: str | None
    w_beta: float | None
    w_length: int | None
    block_length: int | None
    memory: str | None
    cpu: int | None


class NhmmscanKeywords(TypedDict, total=False):
    E: float | None
    T: float | None
    incE: float | None
    incT: float | None
    cut_ga: bool
    cut_nc: bool
    cut_tc: bool
    max: bool
    F1: float | None
    F2: float | None
    F3: float | None
    nobias: bool
    B1: int | None
    B2: int | None
    B3: int | None
    nonull2: bool
    watson: bool
    crick: bool
    seed: int | None
    qformat: str | None
    memory: str | None
    cpu: int | None


class HmmbuildKeywords(TypedDict, total=False):
    n: str | None
    amino: bool
    dna: bool
    rna: bool
    fast: bool
    hand: bool
    symfrac: float | None
    fragthresh: float | None
    wpb: bool
    wgsc: bool
    wblosum: bool
    wnone: bool
    wgiven: bool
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
    EmL: int | None
    EmN: int | None
    EvL: int | None
    EvN: int | None
    EfL: int | None
    EfN: int | None
    Eft: float | None
    singlemx: bool
    popen: float | None
    pextend: float | None
    mx: str | None
    mxfile: str | PathLike[str] | None
    informat: str | None
    maxinsertlen: int | None
    cpu: int | None
    seed: int | None
    w_beta: float | None
    w_length: int | None


class HmmalignKeywords(TypedDict, total=False):
    trim: bool
    mapali: str | PathLike[str] | None
    informat: str | None
    amino: bool
    dna: bool
    rna: bool
    memory: str | None
    cpu: int | None


class HhmakeKeywords(TypedDict, total=False):
    name: str | None
    seq: int | None
    add_cons: bool
    M: str | int | None
    id: int | None
    diff: int | None
    cov: int | None
    qid: int | None
    qsc: float | None
    neff: float | None
    mark: bool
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
    contxt: str | PathLike[str] | None
    csw: float | None
    csb: float | None
    gapb: float | None
    gapd: float | None
    gape: float | None
    gapf: float | None
    gapg: float | None
    gaph: float | None
    gapi: float | None
    maxseq: int | None
    maxres: int | None


class HhsearchKeywords(TypedDict, total=False):
    e: float | None
    premerge: int | None
    p: float | None
    E: float | None
    z: int | None
    Z: int | None
    b: int | None
    B: int | None
    seq: int | None
    add_cons: bool
    M: str | int | None
    id: int | None
    diff: int | None
    cov: int | None
    qid: int | None
    qsc: float | None
    neff: float | None
    mark: bool
    glob: bool
    alt: int | None
    smin: float | None
    norealign: bool
    realign_max: int | None
    mact: float | None
    ovlp: int | None
    excl: str | int | None
    template_excl: str | int | None
    maxmem: float | None
    sc: str | int | None
    scwin: int | None
    shift: float | None
    corr: float | None
    egq: float | None
    egt: float | None
    ssm: int | None
    ssw: float | None
    ssa: float | None
    tags: bool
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
    contxt: str | PathLike[str] | None
    csw: float | None
    csb: float | None
    gapb: float | None
    gapd: float | None
    gape: float | None
    gapf: float | None
    gapg: float | None
    gaph: float | None
    gapi: float | None
    maxseq: int | None
    maxres: int | None
    cpu: int | None


class HhalignKeywords(TypedDict, total=False):
    e: float | None
    P: float | None
    sto: int | None
    seed: int | None
    p: float | None
    E: float | None
    z: int | None
    Z: int | None
    b: int | None
    B: int | None
    seq: int | None
    add_cons: bool
    M: str | int | None
    id: int | None
    diff: int | None
    cov: int | None
    qid: int | None
    qsc: float | None
    neff: float | None
    mark: bool
    glob: bool
    alt: int | None
    smin: float | None
    norealign: bool
    realign_max: int | None
    mact: float | None
    ovlp: int | None
    excl: str | int | None
    template_excl: str | int | None
    maxmem: float | None
    sc: str | int | None
    scwin: int | None
    shift: float | None
    corr: float | None
    egq: float | None
    egt: float | None
    ssm: int | None
    ssw: float | None
    ssa: float | None
    tags: bool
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
    contxt: str | PathLike[str] | None
    csw: float | None
    csb: float | None
    gapb: float | None
    gapd: float | None
    gape: float | None
    gapf: float | None
    gapg: float | None
    gaph: float | None
    gapi: float | None
    maxseq: int | None
    maxres: int | None
    cpu: int | None
