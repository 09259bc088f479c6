import argparse
import tempfile
import typing
from contextlib import ExitStack
from pathlib import Path

from benchmarks import refit
from benchmarks.refit.fitting import CONSTRAINED, constants, fit, ratios
from benchmarks.refit.samples import measure
from fhough.plan.cost import rates
from fhough.terminal import aligned

ADVICE = f"""
Adopt values by editing src/fhough/plan/cost/rates.py. A constant is "not constrained" if these
samples leave it uncertain by more than {CONSTRAINED:.0%}; the "new" ratios keep its old value.
Memory is fitted to typical jobs, but must hold the largest and a second search: round it up."""


def _ranges(samples):
    labels = dict.fromkeys(sample.label for sample in samples)
    found = {label: ratios([each for each in samples if each.label == label]) for label in labels}
    return {label: f"{each.min():.2g} to {each.max():.2g}" for label, each in found.items()}


def _table(old, fitted):
    hints = typing.get_type_hints(type(old), include_extras=True)
    return [
        {
            "constant": name,
            "old": f"{getattr(old, name):.3g}",
            "new": f"{new.value:.3g} ± {new.error:.0%}" if new.constrained else "not constrained",
            "unit": typing.get_args(hints[name])[1],
        }
        for name, new in fitted.items()
    ]


def show(samples):
    before = {group: _ranges(ours) for group, ours in samples.items()}
    with ExitStack() as adopted:
        for group, ours in samples.items():
            fitted = fit(group, ours)
            print(f"\n== {group.title()}, from {len(ours)} samples")
            print(aligned(_table(getattr(rates, group), fitted)), end="\n\n")
            new = {name: each.value for name, each in fitted.items() if each.constrained}
            adopted.enter_context(constants(group, new))
            rows = [
                {"measured over estimated": label, "old": before[group][label], "new": after}
                for label, after in _ranges(ours).items()
            ]
            print(aligned(rows))
    print(ADVICE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.refit", description=refit.__doc__)
    parser.add_argument("--small", action="store_true", help="a few short jobs, to try the command")
    small = parser.parse_args().small
    with tempfile.TemporaryDirectory() as folder:
        show(measure(Path(folder), small=small))
