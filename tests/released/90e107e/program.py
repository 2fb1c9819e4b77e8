from itertools import islice

import networkx

import patrol_dsl as patrol

program = patrol.load("harbour.patrol")
halves, in_line = program.strategy("halves"), program.strategy("in_line")
print(program.problem().patrols, halves.patrols, halves.period, in_line.period)
for row in [*patrol.table(halves), *patrol.table(in_line)]:
    print(row.patrol, row.step, row.nodes, [(m.nodes, m.probability.exact) for m in row.moves])
for stop in islice(patrol.walk(in_line, seed=3), 4):
    print(stop.step, stop.nodes, stop.times, stop.positions, stop.node, stop.time, stop.x, stop.y)
found = patrol.value(halves)
print(found.value.exact, found.target, found.when, found.assumed)

notes = []
gallery = patrol.read_graph("gallery.json", attack=30, unit=2, patrols=2, notes=notes)
print(gallery.name, gallery.patrols, bool(notes))
floor = patrol.from_networkx(networkx.grid_2d_graph(2, 3), attack=6)
made = patrol.synthesize(floor)
print(made.value, made.optimal, made.patrols, made.out_of_time)
print(patrol.synthesize(floor, start_from=made.strategy).method)

wall = patrol.signature("3:9")
print(patrol.bound(wall, patrols=2).bound.exact, patrol.synthesize(wall, patrols=2).value.exact)
staffed = patrol.synthesize(wall, reach=1)
print(staffed.reached, staffed.patrols, staffed.patrols_needed)
checked = patrol.check(patrol.load("teams.patrol").strategy("own_dice"))
print(checked.verdict, checked.within_tolerance, checked.dealt)
