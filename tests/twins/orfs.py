"""Open reading frames found plainly: each frame is translated whole, and split at its stops."""

from itertools import product

from hmmer_mpi.formats.records.alphabet import DNA
from hmmer_mpi.formats.records.genetic_codes import GENETIC_CODES

COMPLEMENTS = str.maketrans("ACGTRYMKSWHBVDN", "TGCAYRKMSWDVBHN")


def plain_orfs(contigs, translation):
    """Returns the name, the description and the letters of each ORF of (name, description, letters) contigs."""
    found = []
    for name, description, letters in contigs:
        L = len(letters)
        strands = {"watson": letters, "crick": letters[::-1].translate(COMPLEMENTS)}
        for strand, bases in strands.items():
            if translation.strands not in ("both", strand):
                continue
            orfs = [orf for frame in range(3) for orf in frame_orfs(bases, frame, translation)]
            for end, start, protein in sorted(orfs):
                first, last, frame = (start + 1, end, 1) if strand == "watson" else (L - start, L - end + 1, 4)
                place = f"coords={first}..{last} length={len(protein)} frame={frame + start % 3}"
                found.append((f"orf{len(found) + 1}", f"source={name} {place} desc={description}", protein))
    return found


def frame_orfs(bases, frame, translation):
    code = GENETIC_CODES[translation.genetic_code]
    letters = code.amino_acids
    sense = [codon for codon in letters if letters[codon] != "*"]
    initiators = {"any": sense, "AUG": ["ATG"], "code": code.initiators.split()}[translation.initiators]
    start, protein = None, ""
    for at in range(frame, len(bases) + 3, 3):
        codon = bases[at : at + 3]
        readings = list(map("".join, product(*(DNA.degeneracies.get(base, base) for base in codon))))
        meanings = {letters[reading] for reading in readings} if len(codon) == 3 else {"*"}
        letter = meanings.pop() if len(meanings) == 1 else "X"
        if letter == "*":
            if start is not None and len(protein) >= translation.least_length:
                yield at, start, protein
            start = None
        elif start is not None:
            protein += letter
        elif all(reading in initiators for reading in readings):
            start, protein = at, letter if translation.initiators == "any" else "M"
