"""A small kind of study that uses every part of the contract. Run as a script, it is the command with this kind."""

import os
import time
import warnings
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from rbdo import AccuracyWarning, _checks
from rbdo.optimize import Evaluation, Problem
from studies._blocks import Bullets, DataTable, Figure, Headline, Paragraph, Plot, Section, Warnings
from studies._context import Outcome, Preview, Step
from studies._model import LimitStateModel, ObjectiveModel
from studies._schema import Count, InputFile, NonNegative, Optimizer, Positive, Study, Table, located


class Viscous(Table):
    model: Literal["viscous"]
    ratio: Annotated[float, Field(ge=0, lt=1)] = 0.05


class Friction(Table):
    model: Literal["dry-friction"]
    force: Positive
    side: Literal["left", "right"] = "left"


Damper = Annotated[Viscous | Friction, Field(discriminator="model")]


class Frame(Table):
    storeys: Count = 2
    mass: Positive | list[Positive] = 1.0
    span: tuple[float, float] = (0.0, 1.0)
    damping: Damper | None = None
    dampers: list[Damper] = Field(default_factory=list)
    named: dict[str, Damper] = Field(default_factory=dict)
    braced: bool = False


class Bowl(Problem):
    def evaluate(self, designs):
        return Evaluation((designs**2).sum(axis=1, keepdims=True), np.empty((len(designs), 0)))


def draw(seed, task, pause, log):
    time.sleep(pause)
    if log:
        with open(log, "a") as file:
            file.write(f"{task} {os.getpid()}\n")
    return np.random.default_rng([seed, task]).random(3)


class ToyStudy(Study):
    heading: ClassVar[str] = "Toy study"
    methods: ClassVar[tuple[str, ...]] = ("quick", "slow")
    takes_samples: ClassVar[bool] = True

    frame: Frame = Frame()
    data: InputFile | None = None
    tasks: Count = 4
    points: Count = 20
    pause: NonNegative = 0.0
    log: str = ""
    label: str = "mean"
    doubt: str | None = None
    infeasible: str | None = None
    limit_state: LimitStateModel | None = None
    cost: ObjectiveModel | None = None
    optimizer: Optimizer | None = None

    def check(self, context):
        with located("frame"):
            _checks.vector("mass", self.frame.mass, size=self.frame.storeys)
        if self.limit_state:
            with located("limit_state"):
                self.limit_state.bind(context, ["r", "s"])
        if self.optimizer:
            self.optimizer.check(Bowl([(-1, 1)]))

    def preview(self, context):
        trial = lambda: len(list(context.pool.map(draw, [(context.seed, 0, self.pause, "")])))
        calls = [Step("calls of the model", self.points)] if self.limit_state else []
        return Preview([Figure("Mass", self.frame.mass, "kg")], [Step("tasks", self.tasks, trial), *calls])

    def run(self, context):
        tasks = [(context.seed, i, self.pause, self.log) for i in range(self.tasks)]
        means = []
        for values in context.pool.map(draw, tasks):
            means.append(values.mean())
            context.progress("Drawing", len(means), self.tasks)
        results = {"means": np.array(means), "history": [np.inf, np.nan, 1.0], "method": context.method}
        if self.data:
            results["data"] = self.data.read_text()
        if self.limit_state:
            x = np.random.default_rng(context.seed).normal([3, 2], 1, (context.samples or self.points, 2))
            g = self.limit_state.bind(context, ["r", "s"])(x)
            results |= {"pf": np.mean(g <= 0), "g": g[:100]}
        if self.optimizer:
            results["x"] = self.optimizer.minimize(Bowl([(-1, 1)]), context).x
        if self.doubt:
            warnings.warn(self.doubt, AccuracyWarning, stacklevel=1)
        table = DataTable([self.label, "value"], [[self.label, -mean] for mean in means])
        return Outcome(results=results, summary=table, tables={"means": table}, infeasible=self.infeasible)

    def evaluate(self, design, context):
        print("a stray line")
        figures = {"sum": design.sum(), "samples": context.samples}
        if self.cost:
            figures["cost"] = self.cost.bind(context, ["b", "h"])(design)
        return figures

    def report(self, results):
        def plot(ax):
            ax.semilogy(results["means"], label=self.label)
            ax.legend()

        yield Headline([Figure(self.label, results["means"][0], "m")])
        yield Section(self.label)
        yield Paragraph(f"{self.label}: {results.get('data')}")
        yield Bullets([self.label])
        yield Warnings([self.label])
        yield DataTable([self.label], [[self.label]], caption=self.label)
        if self.title:  # drawing takes longer than all the rest
            yield Plot(plot, self.label)


if __name__ == "__main__":
    from studies._cli import main
    from studies._kinds import KINDS

    KINDS["toy"] = "toy:ToyStudy"
    main()
