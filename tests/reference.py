"""Every measure, straight from its definition: slow, plain, and sharing no code with ordstream.

Permutations are tuples. `None` marks a missing pattern.
"""

import itertools
import math
from collections import Counter, defaultdict


def patterns(values, length, delay=1, breaks=()):
    """The pattern ending at each sample. `breaks` are the samples that follow a gap."""
    found = []
    for t in range(len(values)):
        first = t - (length - 1) * delay
        word = [values[i] for i in range(first, t + 1, delay)] if first >= 0 else [math.nan]
        unusable = any(map(math.isnan, word)) or spans(first, t, breaks)
        found.append(None if unusable else tuple(sorted(range(length), key=word.__getitem__)))
    return found


def spans(first, last, breaks):
    return any(first < start <= last for start in breaks)


def times(r, s):
    return tuple(s[k] for k in r)


def inverse(r):
    return tuple(r.index(k) for k in range(len(r)))


def transcript(r, s):
    return times(s, inverse(r))


def kendall(p):
    return sum(a > b for a, b in itertools.combinations(p, 2))


def cayley(p):
    p, swaps = list(p), 0
    for k in range(len(p)):
        if p[k] != k:
            other = p.index(k)
            p[k], p[other], swaps = p[other], p[k], swaps + 1
    return swaps


def order(p):
    power, m = p, 1
    while power != tuple(range(len(p))):
        power, m = times(power, p), m + 1
    return m


def shares(outcomes, weights=None):
    totals = defaultdict(float)
    for outcome, weight in zip(outcomes, weights or [1] * len(outcomes), strict=True):
        totals[outcome] += weight
    whole = sum(totals.values())
    return {outcome: total / whole for outcome, total in totals.items()}


def bits(outcomes, weights=None, miller_madow=False):
    found = shares(outcomes, weights).values()
    correction = (len(found) - 1) / (2 * len(outcomes) * math.log(2)) if miller_madow else 0
    return -sum(p * math.log2(p) for p in found) + correction


def kl(p, q):
    return sum(v * math.log2(v / q[k]) if q.get(k) else math.inf for k, v in p.items() if v)


def jsd(p, q):
    middle = {k: (p.get(k, 0) + q.get(k, 0)) / 2 for k in {*p, *q}}
    return max((kl(p, middle) + kl(q, middle)) / 2, 0)


def lumped(distribution, by):
    return shares([by(k) for k in distribution], list(distribution.values()))


def independent(r, s, weights=None):
    both = list(itertools.product(shares(r, weights).items(), shares(s, weights).items()))
    return shares([transcript(a, b) for (a, _), (b, _) in both], [p * q for (_, p), (_, q) in both])


def observations(sides, offsets, window, breaks, half_life):
    """Tuples of `sides[i][t - offsets[i]]` for each t in the window, and their weights."""
    kept, weights = [], []
    for t in window:
        if t >= max(offsets) and not spans(t - max(offsets), t, breaks):
            found = tuple(side[t - offset] for side, offset in zip(sides, offsets, strict=True))
            if None not in found:
                kept.append(found)
                weights.append(0.5 ** ((window[-1] - t) / half_life) if half_life else 1)
    return kept, weights


def default_measures(pairs, weights, group):
    p = shares([transcript(r, s) for r, s in pairs], weights)
    by_order = lumped(p, order)
    return {
        "similarity_distance": sum(v * kendall(k) for k, v in p.items()) / max(map(kendall, group)),
        "entropy": bits(list(p), list(p.values())) / math.log2(len(group)),
        "js_distance": math.sqrt(jsd(p, shares(group))),
        **{f"order_class_{m}": by_order.get(m, 0) for m in set(map(order, group))},
    }


def pair_measures(pairs, weights, group, reference, miller_madow):
    r, s = zip(*pairs, strict=True)
    taus = [transcript(a, b) for a, b in pairs]
    p, p_ind, most = shares(taus, weights), independent(r, s, weights), math.log2(len(group))
    h_r, h_s, h_rs, h_tau, h_order = (
        bits(x, weights, miller_madow) for x in (r, s, pairs, taus, list(map(order, taus)))
    )
    p_r, p_s = shares(r, weights), shares(s, weights)
    found = {
        "entropy": h_tau / most,
        "cayley_distance": sum(v * cayley(k) for k, v in p.items()) / max(map(cayley, group)),
        "complexity": jsd(p, shares(group)) * h_tau / most,
        "js_independence": math.sqrt(jsd(p, p_ind)),
        "order_class_entropy": h_order,
        "source_entropy": h_r / most,
        "target_entropy": h_s / most,
        "mutual_information": h_r + h_s - h_rs,
        "coupling_complexity": min(h_r, h_s) - h_rs + h_tau,
        "wsmi": sum(
            v * math.log2(v / (p_r[a] * p_s[b])) / most
            for (a, b), v in shares(pairs, weights).items()
            if b not in (a, a[::-1])
        ),
        "renyi_entropy_2": -math.log2(sum(v * v for v in p.values())) / most,
        "tsallis_entropy_2": (1 - sum(v * v for v in p.values())) / (1 - 1 / len(group)),
    }
    mass = Counter()
    for tau, weight in zip(taus, weights, strict=True):
        mass[tau] += weight
    found["forbidden_transcripts"] = sum(mass[tau] < 0.5 for tau in group)
    for power in (1, 2):
        total = sum(weight * kendall(tau) ** power for tau, weight in mass.items())
        found[f"lp_distance_{power}"] = total ** (1 / power)
    for name, norm in (("kendall", kendall), ("cayley", cayley)):
        by_norm = lumped(p, norm)
        found |= {f"{name}_{d}": by_norm.get(d, 0) for d in set(map(norm, group))}
    present = [d for d in set(map(kendall, group)) if found[f"kendall_{d}"] * sum(weights) > 0.4999]
    found["lp_distance_inf"] = max(present, default=0)
    if isinstance(reference, str):
        q = p_ind if reference == "independent" else shares(group)
    else:
        q = shares(group, list(reference))
    by_order = (
        lumped(p, order),
        lumped(q, order),
        h_order / math.log2(len(set(map(order, group)))),
    )
    return found | divergences(p, q, h_tau / most, "") | divergences(*by_order, "_by_order")


def divergences(p, q, spread, suffix):
    there, back = max(kl(p, q), 0), max(kl(q, p), 0)
    if math.inf in (there, back) or there + back == 0:
        harmonic = min(there, back)
    else:
        harmonic = there * back / (there + back)
    found = {
        "kl_divergence": there,
        "kl_arithmetic": (there + back) / 2,
        "kl_harmonic": harmonic,
        "js_divergence": jsd(p, q),
        "js_complexity": jsd(p, q) * spread,
        "kl_complexity": harmonic * spread,
    }
    return {name + suffix: value for name, value in found.items()}


def directed_measures(triples, weights, suffix, miller_madow):
    if not triples:
        return {}
    future, now, driver = zip(*triples, strict=True)
    change, link = list(map(transcript, future, now)), list(map(transcript, driver, now))

    def h(*parts):
        return bits(list(zip(*parts, strict=True)), weights, miller_madow)

    return {
        f"transfer_entropy{suffix}": h(future, now)
        + h(now, driver)
        - h(future, now, driver)
        - h(now),
        f"transcript_mi{suffix}": h(change) + h(link) - h(change, link),
    }


def row(
    r,
    s,
    group,
    window,
    *,
    lag=0,
    horizon=1,
    breaks=(),
    half_life=None,
    everything=False,
    reference="uniform",
    miller_madow=False,
):
    """The defined measures of the symbols r and s over the samples in the range `window`."""
    pairs, weights = observations((r, s), (max(lag, 0), max(-lag, 0)), window, breaks, half_life)
    found = {"n": round(sum(weights))}
    if pairs:
        found |= default_measures(pairs, weights, group)
    if not everything:
        return found
    if pairs:
        found |= pair_measures(pairs, weights, group, reference, miller_madow)
    for suffix, sides in (("", (s, s, r)), ("_reverse", (r, r, s))):
        triples = observations(sides, (0, horizon, horizon), window, breaks, half_life)
        found |= directed_measures(*triples, suffix, miller_madow)
    if "transcript_mi" in found and "transcript_mi_reverse" in found:
        found["directionality"] = found["transcript_mi"] - found["transcript_mi_reverse"]
    return found


def rows(x, y, *, length=3, delay=1, window, hop, gaps=None, **options):
    """By sample count, the rows of two signals. `gaps` maps a sample to how many it follows."""
    gaps = gaps or {}
    r, s = (patterns(list(values), length, delay, gaps) for values in (x, y))
    group = list(itertools.permutations(range(length)))
    found = {}
    for sample in range(window or hop, len(x) + 1, hop):
        emptied = [at for at, missed in gaps.items() if window and missed > window and at < sample]
        first = max([sample - window if window else 0, *emptied])
        found[sample] = row(r, s, group, range(first, sample), breaks=gaps, **options)
    return found
