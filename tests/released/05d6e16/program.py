from fractions import Fraction

import patrol_dsl as patrol

program = patrol.load("doors.patrol")
golden = program.strategy("golden")
print(list(program.problems), list(program.strategies), program.warnings)
print(golden.name, golden.problem.name, golden.parameters, golden.period)
for row in patrol.table(golden, range(1, 3)):
    print(row.step, [(m.first, m.count, m.label, m.probability.exact) for m in row.moves])
for row in patrol.table(patrol.load("robot.patrol", values={"q": "3/4"}).strategy("momentum")):
    print(row.node, row.memory, [(m.label, m.memory, float(m.probability)) for m in row.moves])

found = patrol.value(golden)
print(found.value.decimal(40), found.at_most.exact, found.is_exact, found.guarantee)
print(found.target, found.when, found.value.sympy(), f"{found.value:.3f}")
print(found.value > Fraction(3, 5), found.value.minimal_polynomial)

free = patrol.load("doors.patrol", vary=["p"]).strategy("golden")
print([(p.expression.exact, p.attacks) for p in patrol.value(free).protections])
tuned = patrol.tune(free, digits=20)
print(tuned.parameters["p"].exact, tuned.value.exact, tuned.is_global)

checked = patrol.check(program.strategy("at_random"), None, tolerance=1e-6, seed=1, time_limit=5)
print(checked.verdict, checked.synthesized.exact, checked.method, checked.bound.exact)

problem = patrol.signature("2:4,3:6")
limit = patrol.bound(problem, "signature", window=None, time_limit=None)
print(limit.bound.exact, limit.method, limit.reason)
made = patrol.synthesize(problem, "auto", seed=0, jobs=1, digits=15)
print(made.method, made.value, made.bound, made.gap, made.optimal, made.guarantee)
print(made.within_epsilon, made.interrupted, made.strategy.period)
print(patrol.value(patrol.loads(made.source).strategy()).value)

system = patrol.equations(patrol.signature("3:5"))
print(system.theta, system.variables, system.equations, system.value_expression)
print(system.solution["p1"].exact, system.value.exact)

try:
    patrol.loads("strategy s = Circle(U<1,10>, 4, 1)")
except patrol.PatrolError as failure:
    print([(d.message, d.help) for d in failure.diagnostics])
