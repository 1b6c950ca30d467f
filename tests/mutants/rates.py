"""The judge's rates on mutants: python tests/mutants/rates.py held-out 450 --jobs 2"""

import argparse
import functools
import multiprocessing

import pandas as pd
from c_solvers import SETS
from mutator import sample
from oracle import label

from ftlverify.verification import verdict, verify


def score(mutant, depth="standard"):
    """What the oracle and the judge say of one mutant."""
    truth, checks = label(mutant), verify(mutant.solver(), depth=depth)
    for text in (*checks["detail"], *checks["observed"]):
        if "internal error of ftlverify" in text:
            raise RuntimeError(f"on the mutant {mutant.name}: {text}")
    found, failures = verdict(checks), checks[checks["status"] == "fail"]
    causes = set(found.mistakes)
    return {
        "name": mutant.name,
        "part": mutant.part,
        "line": mutant.line,
        "harmful": truth.harmful,
        "why": truth.why,
        "verdict": found.heading,
        "failed": found.word == "FAIL",
        "told": bool(causes & truth.true_causes),
        "causes": sorted(causes),
        "wrong": sorted(causes - truth.true_causes if truth.harmful else causes),
        "true_causes": sorted(truth.true_causes),
        "without_a_lead": int((failures["observed"] == "").sum()),
        "broke_off": int(failures["observed"].str.contains("broke off").sum()),
    }


def rates(scores):
    """Each as (count, of how many). A harmful mutant is found if it fails or is rightly told."""
    harmful, failed = scores[scores["harmful"]], scores[scores["failed"]]
    return {
        "harmful ones that fail": (harmful["failed"].sum(), len(harmful)),
        "harmful ones found": ((harmful["failed"] | harmful["told"]).sum(), len(harmful)),
        "harmless ones that fail": (
            len(failed) - failed["harmful"].sum(),
            len(scores) - len(harmful),
        ),
        "named causes that are wrong": (
            scores["wrong"].map(len).sum(),
            scores["causes"].map(len).sum(),
        ),
        "failures with a named cause": (failed["causes"].map(bool).sum(), len(failed)),
        "failures with an observation in every row": (
            (failed["without_a_lead"] == 0).sum(),
            len(failed),
        ),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", choices=list(SETS))
    parser.add_argument("count", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--depth", default="standard")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", help="a JSON file, with a line for each mutant")
    given = parser.parse_args()
    mutants = sample(given.solvers, given.count, given.seed)
    with multiprocessing.Pool(given.jobs) as pool:
        scores = pd.DataFrame(pool.map(functools.partial(score, depth=given.depth), mutants, 1))
    if given.out:
        scores.to_json(given.out, orient="records", lines=True)
    for name, (count, total) in rates(scores).items():
        print(f"{name}: {count} of {total}" + (f" ({count / total:.1%})" if total else ""))


if __name__ == "__main__":
    main()
