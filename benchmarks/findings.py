"""How often the findings are right, on simulated crosses.

    python benchmarks/findings.py benchmark|noise|awkward|additive|intervals|case-control [--runs N]

With --quick the penalised fit is left empty, and the search starts from nothing.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from measure import show

import qtlscan
from qtlscan.core.terms import regressors
from qtlscan.qtl.data.study import MISSING, Study
from qtlscan.qtl.findings.regression import PER_LOD
from qtlscan.qtl.simulation import crosses as sim

NO_FIT = {"method": "lasso", "lam": 1e9, "pair_penalty": 1}


def findings(genotypes, values, **options):
    """For each row of `values`, its findings, with the markers' numbers in `at`."""
    names = [f"t{i}" for i in range(len(values))]
    study = Study(genotypes, pd.DataFrame(np.transpose(values), genotypes.individuals, names))
    result = qtlscan.fit(study, threads=args.threads, **NO_FIT if args.quick else {}, **options)
    table = result.findings
    table.attrs["test"] = result.summary["traits"]["t0"]["findings"]
    first, second = (genotypes.markers.index.get_indexer(table[f"marker{n}"]) for n in (1, 2))
    table["at"] = list(zip(first, second, strict=True))
    return [table[table.trait == name] for name in names]


def small_crosses(cross="dh", missing=0.05, per_cross=10):
    """Crosses of 145 x 127: the true calls, the genotypes as typed, and the traits' shape."""
    for _ in range(args.runs // per_cross):
        genotypes = sim.simulate_genotypes(sim.even_map(127, 7, 180), 145, cross, rng)
        calls = np.where(rng.random(genotypes.calls.shape) < missing, MISSING, genotypes.calls)
        yield genotypes.calls, replace(genotypes, calls=calls.astype(np.int8)), (per_cross, 145)


def rates(name, tables):
    def share(kinds):
        return f"{np.mean([table.kind.isin(kinds).any() for table in tables]):.1%}"

    shares = {"any": share(["main", "epistatic"]), "main": share(["main"])}
    return {"traits": name, "runs": len(tables), **shares, "pair": share(["epistatic"])}


def significant_if_known(truth, test):
    """How many true terms pass the thresholds in a least-squares fit of just those terms."""
    y = truth.study.traits.to_numpy()[:, 0]
    x = np.c_[regressors(truth.study.genotypes.calls, truth.terms).T, np.ones(len(y))]
    effects, (squares,), *_ = np.linalg.lstsq(x, y)
    variances = np.linalg.inv(x.T @ x).diagonal() * squares / (len(y) - len(effects))
    thresholds = np.where(truth.terms[:, 1] < 0, test["main_threshold"], test["pair_threshold"])
    return np.sum((effects**2 / variances)[:-1] / PER_LOD > thresholds)


def benchmark():
    found, known, false, errors = [], [], [], []
    for seed in range(args.runs):
        truth = sim.benchmark_cross(seed)
        (table,) = findings(truth.study.genotypes, truth.study.traits.to_numpy().T)
        known.append(significant_if_known(truth, table.attrs["test"]))
        at = np.array(table["at"].tolist())
        near = (np.abs(at[:, None] - truth.terms) <= 1).all(axis=2)
        near &= (at[:, None, 1] < 0) == (truth.terms[:, 1] < 0)
        found.append(near.any(axis=0).sum())
        false.append(len(at) - found[-1])
        true = pd.Series(truth.effects, list(map(tuple, truth.terms)))
        fitted = pd.Series(table.effect.to_numpy(), list(table["at"]))
        errors.append((true.sub(fitted, fill_value=0) ** 2).sum())
    means = {"found of 22": found, "if known": known, "false": false, "coefficient error": errors}
    return [{"runs": args.runs} | {name: f"{np.mean(each):.2f}" for name, each in means.items()}]


def noise():
    for name, draw in {"normal": rng.normal, "log-normal": rng.lognormal}.items():
        crosses = small_crosses()
        yield rates(name, [t for _, g, shape in crosses for t in findings(g, draw(size=shape))])


def awkward():
    """Noise traits under the conditions that break an ordinary null."""

    def uneven(calls, genotypes, shape):
        return findings(genotypes, rng.normal(size=shape) * np.where(calls[60] == 1, 3, 1))

    def selective(draw, lowest, **options):
        """The top fifth and the `lowest` share are typed everywhere, the rest at 1 marker in 3."""

        def run(calls, genotypes, shape):
            y = draw(size=shape)
            ranks = y[0].argsort().argsort() / shape[1]
            untyped = np.outer(np.arange(127) % 3 > 0, (lowest <= ranks) & (ranks < 0.8))
            typed = replace(genotypes, calls=np.where(untyped, MISSING, calls))
            return findings(typed, y, **options)

        return run, small_crosses(per_cross=1)

    def rare(_, genotypes, shape):
        alleles = rng.binomial(2, rng.uniform(0.02, 0.2, (127, 1)), (127, 145))
        genotypes = replace(genotypes, calls=(alleles - 1).astype(np.int8))
        return findings(genotypes, rng.lognormal(size=shape))

    def dominance(_, genotypes, shape):
        return findings(genotypes, rng.lognormal(size=shape), dominance=True)

    def few_cases(_, genotypes, shape):
        return findings(
            genotypes, rng.permuted(np.broadcast_to(np.arange(145) < 22, shape), axis=1) * 1.0
        )

    for name, run, crosses in (
        ("F2, variance 9 times as high in one class", uneven, small_crosses("f2")),
        ("both tails typed", *selective(rng.normal, 0.2)),
        ("both tails typed, log-normal", *selective(rng.lognormal, 0.2)),
        ("upper tail typed", *selective(rng.normal, 0)),
        ("upper tail typed, flanking", *selective(rng.normal, 0, missing="flanking")),
        ("log-normal, allele frequencies 0.02-0.2", rare, small_crosses()),
        ("log-normal, F2 with --dominance", dominance, small_crosses("f2")),
        ("case-control, 15% cases", few_cases, small_crosses()),
    ):
        yield rates(name, [table for cross in crosses for table in run(*cross)])


def additive():
    for name, draw in {"normal": rng.normal, "log-normal": rng.lognormal}.items():
        tables = []
        for calls, genotypes, shape in small_crosses():
            effects = [sim.random_effects(127, 5, 0, rng) for _ in range(shape[0])]
            genetic = np.array([sizes @ calls[terms[:, 0]] for terms, sizes in effects])
            errors = draw(size=shape)
            tables += findings(genotypes, genetic + errors * 2**0.5 / errors.std())
        yield rates(f"5 QTL, {name} noise", tables)


def intervals():
    """The loci lie anywhere on a 1 cM grid, and most are not typed."""
    clear = ("dh", 145, 10, 0.6), ("f2", 300, 5, 0.7), ("dh", 600, 2, 0.3)
    marginal = ("dh", 145, 10, 0.35), ("dh", 600, 2, 0.17)
    for cross, n, step, effect in *clear, *marginal:
        covered, widths = {"main": [], "epistatic": []}, {"main": [], "epistatic": []}
        for _ in range(args.runs // 10):
            whole = sim.simulate_genotypes(sim.even_map(505, 5, 100), n, cross, rng)
            typed = whole.markers.pos.to_numpy() % step == 0
            genotypes = replace(whole, markers=whole.markers[typed], calls=whole.calls[typed])
            places = rng.integers(0, 101, (10, 3))
            a, b, c = (whole.calls[101 * k + places[:, k]] for k in range(3))
            y = effect * (a + b * c * (1.4 if cross == "f2" else 1)) + rng.normal(size=a.shape)
            for table, (main, first, second) in zip(findings(genotypes, y), places, strict=True):
                for chromosomes, truth in (("1", ""), [main]), (("2", "3"), [first, second]):
                    rows = table[(table.chr1 == chromosomes[0]) & (table.chr2 == chromosomes[1])]
                    for k, place in enumerate(truth if len(rows) else (), start=1):
                        kind, start, end = rows.iloc[0][["kind", f"start{k}", f"end{k}"]]
                        covered[kind].append(start <= place <= end)
                        widths[kind].append(end - start)
        for kind, hits in covered.items():
            yield {
                "cross": f"{n} {cross}, {step} cM apart",
                "effect": effect,
                "kind": kind,
                "loci found": len(hits),
                "covered": f"{np.mean(hits):.1%}",
                "median cM": f"{np.median(widths[kind]):.0f}",
            }


def case_control():
    truth, effects, others = {(20, -1): 0.8, (45, 100): 0.9}, {(20, -1): [], (45, 100): []}, 0
    for _ in range(args.runs):
        genotypes = sim.simulate_genotypes(sim.even_map(127, 7, 180), 800, "backcross", rng)
        log_odds = 0.8 * genotypes.calls[20] + 0.9 * genotypes.calls[45] * genotypes.calls[100]
        (table,) = findings(genotypes, [1.0 * (rng.logistic(size=800) < log_odds)])
        for at, effect in zip(table["at"], table.effect, strict=True):
            term = next((t for t in truth if np.abs(np.subtract(t, at)).max() <= 1), None)
            effects.get(term, []).append(effect)
            others += term is None
    for term, size in truth.items():
        yield {
            "true log-odds": size,
            "found": f"{len(effects[term])} of {args.runs}",
            "mean": f"{np.mean(effects[term]):.2f}",
            "within 0.2": int(np.sum(np.abs(np.subtract(effects[term], size)) <= 0.2)),
            "other findings in all runs": others,
        }


studies = [benchmark, noise, awkward, additive, intervals, case_control]
by_name = {study.__name__.replace("_", "-"): study for study in studies}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("study", choices=by_name)
parser.add_argument("--runs", type=int, default=200)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--quick", action="store_true")
parser.add_argument("--threads", type=int)
args = parser.parse_args()
rng = np.random.default_rng(args.seed)
warnings.simplefilter("ignore")
show(list(by_name[args.study]()))
