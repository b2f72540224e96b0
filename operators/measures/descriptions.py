"""Each measure in words, from which the manual's table is made."""

from typing import NamedTuple


class Description(NamedTuple):
    formula: str
    use: str
    windows: str
    """The samples needed at L = 3 / 4 / 5, as examples/sampling_error.py finds them."""


_BY_ORDER = "kl_divergence kl_arithmetic kl_harmonic js_divergence js_complexity kl_complexity"

# Measures that share a description are named together.
_TABLE = {
    "similarity_distance": (
        "mean Kendall norm ÷ the largest",
        "The first to try: 0 is together, 1 opposed, about 0.5 no coupling at this delay and lag",
        "1k/500/500",
    ),
    "entropy": ("H(P) ÷ log|G|", "Falls when any one relation prevails", "200/500/1k"),
    "js_distance": ("√JSD(P, U)", "The same, more sensitive near U", "5k/20k/100k"),
    "order_classes": (
        "`order_class_<m>`: share of order m",
        "Telling kinds of synchrony apart",
        "1k/1k/1k",
    ),
    "cayley_distance": (
        "mean Cayley norm ÷ the largest",
        "A coarser similarity distance",
        "500/500/500",
    ),
    "complexity": (
        "JSD(P, U) × `entropy`",
        "The entropy-complexity plane; ordpy also divides by the largest JSD",
        "100/500/2k",
    ),
    "js_independence": (
        "√JSD(P, P_ind)",
        "Dependence, whatever each signal's own patterns",
        "5k/20k/100k",
    ),
    "order_class_entropy": ("H of the order classes, bits", "Order classes dying out", "2k/2k/2k"),
    "source_entropy target_entropy": (
        "H(r) or H(s) ÷ log|G|",
        "Permutation entropy of one signal",
        "100/200/1k",
    ),
    "mutual_information": ("I(r; s), bits", "Dependence of any form", "1k/20k/more"),
    "wsmi": (
        "its sum without equal and mirrored patterns ÷ log|G|",
        "EEG, where electrodes share sources (King et al. 2013). Can be negative; filters nothing",
        "500/5k/100k",
    ),
    "coupling_complexity": (
        "min(H(r), H(s)) − H(r, s) + H(P), bits",
        "What the transcript reveals of the patterns",
        "1k/20k/more",
    ),
    "joint_coupling_complexity": (
        "least I(one channel; all transcripts), bits",
        "The same for all channels, without lag; repeated for each pair",
        "1k/20k/more",
    ),
    "transfer_entropy transfer_entropy_reverse": (
        "I(s[t+h]; r[t] | s[t]), bits",
        "Which signal drives. h is `--horizon`; the lag plays no part",
        "5k/100k/more",
    ),
    "transcript_mi transcript_mi_reverse": (
        "I(T(s[t+h], s[t]); T(r[t], s[t])), bits",
        "A stand-in that needs fewer samples",
        "2k/20k/more",
    ),
    "directionality": (
        "`transcript_mi` less its reverse",
        "Positive suggests that the source drives",
        "500/2k/5k",
    ),
    "renyi_entropy": (
        "`renyi_entropy_<a>`: log Σpᵃ ÷ (1−a) ÷ log|G|",
        "Stresses rare (a<1) or common transcripts; a is 0 to `inf`, by default 2",
        "500/1k/2k",
    ),
    "tsallis_entropy": (
        "`tsallis_entropy_<a>`: (1−Σpᵃ) ÷ its value at U",
        "The same; a is 0 to 1000",
        "100/100/100",
    ),
    "kl_divergence": ("KL(P‖Q)", "Infinite if Q rules out what occurs", "500/2k/10k"),
    "kl_arithmetic": (
        "(a+b)/2 of KL's two directions",
        "Symmetric; infinite if either is",
        "500/2k/10k",
    ),
    "kl_harmonic": ("ab/(a+b), as in the paper", "Symmetric; finite if either is", "200/1k/5k"),
    "js_divergence": ("JSD(P, Q)", "Symmetric and finite", "100/500/2k"),
    "js_complexity": (
        "`js_divergence` × `entropy`",
        "Complexity against any reference",
        "100/500/2k",
    ),
    "kl_complexity": ("`kl_harmonic` × `entropy`", "The same", "200/1k/5k"),
    " ".join(f"{name}_by_order" for name in _BY_ORDER.split()): (
        "those six over order classes, the entropy ÷ log of their number",
        "Long patterns: Sym(5) has only 6 orders",
        "200/500/2k",
    ),
    "forbidden_transcripts": (
        "elements of G that do not occur",
        "Synchrony rules some out; so does a short window",
        "100/500/2k",
    ),
    "kendall_distribution cayley_distribution": (
        "`kendall_<d>`, `cayley_<d>`: share of norm d",
        "Which distances vanish",
        "1k/1k/1k",
    ),
    "transcript_histogram": ("`transcript_<label>`: P itself", "Your own analysis", "1k/200/50"),
    "lp_distance cayley_lp_distance": (
        "`lp_distance_<p>`: (Σdᵖ)^(1/p) of the norms",
        "Short windows; it grows with `n`. p is 1 to `inf`, by default 1, 2 and `inf`",
        "any",
    ),
    "tie_fraction": ("share of transcripts with a tie", "How much the tie rule decides", "any"),
}
DESCRIPTIONS = {tuple(names.split()): Description(*words) for names, words in _TABLE.items()}
