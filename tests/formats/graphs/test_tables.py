from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from maps_reference import load, moves, noted, places, written

from patrol_dsl.diagnostics import PatrolError

READ = [
    # Lengths
    ("from,to,floor,walk_time\na,b,1,3\nb,c,2,5", {}, "a-b:3 b-c:5"),
    (",source,target\n0,a,b\n1,b,c\n2,c,d", {}, "a-b b-c c-d"),
    ("Von,Nach,Dauer\na,b,3\nb,c,", {}, "a-b:3 b-c"),
    ("from,to,speed\na,b,30\nb,c,50", {}, "a-b b-c"),
    ("from,to,p,q\na,b,3,4\nb,c,5,6", {"length": "Q"}, "a-b:4 b-c:6"),
    ("from,to,time\na,b,3\nb,c,5", {"length": "none"}, "a-b b-c"),
    ("from,to,x1,y1,x2,y2\na,b,0,0,3,4", {"length": "straight"}, "a-b:5"),
    ("a;b;1,234\nb;c;2", {"decimal": ","}, "a-b:2 b-c:2"),
    ("a;b;1,234\nb;c;2", {"decimal": "."}, "a-b:1234 b-c:2"),
    # The way back
    (
        "source,target,cost,rcost\na,b,-1,2\nb,a,-1,3\nb,c,-1,-1\na,c,4,5",
        {},
        "b>a:2 a>b:3 a>c:4 c>a:5",
    ),
    ("from,to,time_ab,time_ba\na,b,2,7", {}, "a>b:2 b>a:7"),
    ("from,to,FT_Minutes,TF_Minutes\na,b,2,7", {}, "a>b:2 b>a:7"),
    ("from,to,time,return time\na,b,2,7", {}, "a>b:2 b>a:7"),
    ("from,to,time,down\na,b,2,7", {"reverse_length": "down"}, "a>b:2 b>a:7"),
    ("from,to,cost,reverse_cost\na,b,2,7", {"directed": True}, "a>b:2"),
    ("from,to,length_m,cost,reverse_cost\na,b,9,0.1,-0.1\nb,c,8,2,2", {}, "a>b:9 b-c:8"),
    ("from,to,cost,reverse_cost,oneway\na,b,2,,yes\nb,c,3,,no", {}, "a>b:2 b-c:3"),
    # Directions
    ("from,to,oneway\na,b,yes\nb,c,-1\nc,d,\nd,a,no", {}, "a>b c>b c-d d-a"),
    ("from,to,oneway\na,b,F\nb,c,T\nc,d,B", {}, "a>b c>b c-d"),
    ("from,to,oneway\na,b,t\nb,c,f", {}, "a>b b-c"),
    ("from,to,bidirectional\na,b,true\nb,c,false", {}, "a-b b>c"),
    ("from,to,two-way\na,b,x\nb,c,", {}, "a-b b>c"),
    ("from,to,direction\na,b,both\nb,c,forward\nc,d,backward", {}, "a-b b>c d>c"),
    ("from,to,direction\na,b,north\nb,c,east", {}, "a-b b-c"),
    ("from,to,one_way,oneway\na,b,1,YES\nb,c,2,NO", {}, "a>b b-c"),
    ("from,to,Einbahn\na,b,ja\nb,c,nein", {"one_way": "Einbahn"}, "a>b b-c"),
    ("from,to,oneway\na,b,yes\nb,c,yes", {"directed": False}, "a-b b-c"),
    ("from,to,time,oneway\na,b,3,no\nb,a,5,yes", {}, "a-b:3"),
    ("from,to,time\na,b,3\nb,a,5\nb,c,1", {"directed": False}, "a>b:3 b>a:5 b-c"),
    # Headers and ends
    ("source,from,to\nsurvey,a,b\nsurvey,b,c", {}, "a-b b-c"),
    ("#,from,to\n1,1,2\n2,2,3", {}, "1-2 2-3"),
    ("# id,target,source\n1,1,2\n2,2,3", {"directed": True}, "2>1 3>2"),
    ("Von,Nach\na,b\nb,c", {"header": True}, "a-b b-c"),
    ("Von,Nach\na,b\nb,c", {"header": False}, "Von-Nach a-b b-c"),
    ("Nr,Nach,Von,Dauer\n1,b,a,3", {"ends": "Von,Nach", "directed": True}, "a>b:3"),
    ("7,a,b,3,9\n8,b,c,4,9", {"ends": "2,3", "length": "4"}, "a-b:3 b-c:4"),
    ("0,0", {}, "0-0"),
    ("Site plan\n0 1 7\n1 2 8", {}, "0-1:7 1-2:8"),
    ("3 2\n0 1 7\n1 2 8", {"header": True}, "0-1:7 1-2:8"),
    ("a b 3\n# the annex\nb c 4", {}, "a-b:3 b-c:4"),
    # Separators
    ("a,b,1\nb,c,2", {"separator": "comma"}, "a-b b-c:2"),
    ("a:b:3\nb:c:2", {"separator": ":"}, "a-b:3 b-c:2"),
    ("from;to;note\na;b;x,y\nb;c;y,z", {}, "a-b b-c"),
    ("from,to,tags\na,b,x|y\nb,c,y|z", {}, "a-b b-c"),
    ("from to time\na b 2,5\nb c 1,5", {}, "a-b:3 b-c:2"),
    ("a b 3\nb c 4\nc d 2,5", {}, "a-b:3 b-c:4 c-d:3"),
    # Points, and edges that are a little like them
    ("id,x,y\na,1,2\nb,4,6", {}, "a-b:5"),
    ("Name;Y (m);X (m);Yaw\na;0,5;0;1,57\nb;4,5;3;0", {}, "a-b:5"),
    ("# x y\n0 0\n3 4", {}, "v[1]-v[2]:5"),
    ("%time,field.pose.position.x,field.pose.position.y\n7,0,0\n8,3,4", {}, "v[1]-v[2]:5"),
    ("name,lat,lon\na,60,16.6\nb,60,16.602", {}, "a-b:112"),
    ("a,0,0\nb,3,4", {"kind": "points"}, "a-b:5"),
    ("1,0,0\n2,3,4\n3,3,0", {"kind": "points"}, "1-2:5 2-3:4 1-3:3"),
    ("9,0,0\n7,3,4", {"kind": "points", "coordinates": "2,3", "names": "1"}, "9-7:5"),
    ("1.01,1.02,3\n1.02,2.01,4", {}, "1.01-1.02:3 1.02-2.01:4"),
    ("x,y,3\ny,z,4", {}, "x-y:3 y-z:4"),
    ("0 1\n0 2\n0 3", {"kind": "edges"}, "0-1 0-2 0-3"),
    ("from,to,x,y\na,b,1,2", {}, "a-b"),
    # Matrices
    (",a,b\na,0,2\nb,0,0", {"directed": False}, "a-b:2"),
    (",a,b\na,,2\nb,,", {"directed": True}, "a>b:2"),
    (",a,b\na,0,2\nb,3,0", {"directed": False}, "a>b:2 b>a:3"),
    ("to\\from,a,b\na,0,2\nb,3,0", {"ends": "columns,rows"}, "b>a:2 a>b:3"),
    (",a,b\na,NaN,2\nb,3,NaN", {}, "a>b:2 b>a:3"),
    (",3,4\n3,,5\n4,6,", {"header": True}, "3>4:5 4>3:6"),
    # Adjacency lists
    ("a: b c\nb: c\nc: a", {"kind": "adjacency"}, "a>b a>c b>c c>a"),
    ("a: b, c\nb: a, c\nc: a, b", {"kind": "adjacency"}, "a-b a-c b-c"),
    ("a b c # two\nb c\nc", {"kind": "adjacency"}, "a-b a-c b-c"),
    ("a b c\nb c\nc", {"kind": "adjacency", "directed": True}, "a>b a>c b>c"),
]


@pytest.mark.parametrize(("text", "options", "expected"), READ)
def test_the_table_gives_these_moves(text, options, expected):
    assert moves(load(text, **options)) == written(expected)


ASKED = [
    ("from,to,time_min,time_s\na,b,1,60", "--length time_s"),
    ("from,to,p,q\na,b,3,4", "--length q"),
    ("from,to,time,time\na,b,3,4", "--length"),
    ("from,to,time,length\na,b,,4\nb,c,1,5", "--length length"),
    ("from,to,length,cost,reverse_cost\na,b,9,2,7", "--length cost"),
    ("from,to,id,walk_time\na,b,1,5 min", "without a unit"),
    ("from,to,time\na,b,12:30", "--length"),
    ("from,to,time,back\na,b,3,4", "--reverse-length back"),
    ("from,to,cost,reverse_cost\na,b,2,\nb,c,1,1", "--directed or --undirected"),
    ("from,to,oneway\na,b,F\nb,c,T", "--directed or --undirected"),
    ("from,to,oneway\na,b,FT\nb,c,N", "--directed or --undirected"),
    ("from,to,oneway,bidirectional\na,b,yes,yes", "--one-way"),
    ("Von,Nach\na,b\nb,c", "--header or --no-header"),
    ("3 2\n0 1 7\n1 2 8", "--header"),
    ("a;b,c\nb;c,d", "--separator"),
    ("a b 2,5\nb c 1,5", "--separator space"),
    ("a;b;1,234\nb;c;2", "--decimal"),
    ("0 1 2\n1 2 3\n2 3\n3 0", "--kind adjacency"),
    ("0 1 2\n1 2 3\n2 3 0\n3 0 1", "--kind adjacency"),
    ("1 2 3\n2 3 4\n3 4 5\n4 5 1\n5 1 2", "--kind adjacency"),
    ("Source,Target,Weight,metres\na,b,1.0,30\nb,c,1.0,50", "--length metres"),
    ("a: b\nb: a", "--kind adjacency"),
    ("to\\from,a,b\na,0,2\nb,3,0", "--ends columns,rows"),
    ("Nr,Von,Nach\n1,7,8\n2,8,9", "--ends"),
    ("Weg,Von,Nach,Dauer\nw1,a,b,3\nw2,b,c,4", "--ends"),
    ("from,time,oneway\na,2,no\nb,3,no", "--ends"),
    ("id,source,target,cost\n1,1,2,5\n2,2,3,4\nTotal,3,5,9", "a total, not an edge"),
    ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", "a total, not a point"),
    ("a,1.5,2\nb,3,4\nc,0,1", "--kind points"),
    ("0.0,0.0\n4.0,0.0\n4.0,3.0\n0.0,3.0", "--kind points"),
    ("120 340\n560 200\n80 90", "--kind points"),
    ("1.5,2.0,0.0\n4.5,2.0,1.57\n4.5,6.0,3.14", "--kind points"),
    ("px,py,theta\n1.5,2,0\n4.5,2,1\n4.5,6,3\n1.5,6,4", "--kind points"),
    ("1;1,5;2,5\n2;4,5;2,5\n3;4,5;6,5\n4;0,5;1,5", "--kind points"),
    ("1.5,2,0,0,0,0,1\n-4.5,2,0,0,0,1,0", "--kind points"),
]


@pytest.mark.parametrize(("text", "advice"), ASKED)
def test_a_table_with_two_readings_is_a_question_that_names_the_flag(text, advice):
    with pytest.raises(PatrolError) as question:
        load(text)
    assert advice in str(question.value)


@pytest.mark.parametrize("name", ["a.graphml", "a.json", "a.adjlist"])
def test_an_edge_list_with_a_header_is_one_whatever_its_suffix(name):
    assert moves(load("from,to,time\na,b,3", name)) == written("a-b:3")


def test_every_unused_column_is_named_however_many_there_are():
    names = [f"note{letter}" for letter in "abcdefghij"]
    imported = load(f"from,to,{','.join(names)},closed\na,b{',x' * 11}")
    assert noted(imported, "`notej` and `closed`")


def test_lengths_far_below_one_step_are_a_warning():
    text = "from,to,length\na,b,0.0009\nb,c,0.0045"
    assert noted(load(text, unit=Fraction(50)), "every move takes one step")
    assert not noted(load(text, unit=Fraction(1, 1000)), "every move takes one step")


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("name", ["grid.edgelist", "grid.txt"])
def test_networkx_edge_lists_may_have_tuples_dictionaries_and_numpy_numbers(delimiter, name):
    graph = nx.grid_2d_graph(1, 3)
    graph.edges[(0, 0), (0, 1)].update(look={"weight": 9}, weight=np.float64(2), note="a, b: c")
    graph.edges[(0, 1), (0, 2)].update(weight=5)
    imported = load("\n".join(nx.generate_edgelist(graph, delimiter)), name)
    expected = {("(0, 0)", "(0, 1)"): 2, ("(0, 1)", "(0, 2)"): 5}
    assert moves(imported) == expected | {(b, a): steps for (a, b), steps in expected.items()}
    assert noted(imported, "`look` and `note`")


@pytest.mark.parametrize(
    "graph", [nx.petersen_graph(), nx.grid_2d_graph(2, 3), nx.cycle_graph(4, nx.DiGraph)]
)
@pytest.mark.parametrize("name", ["a.adjlist", "a.txt"])
def test_an_adjacency_list_from_networkx_comes_back_whole(tmp_path, graph, name):
    nx.write_adjlist(graph, tmp_path / name)
    expected = {(str(a), str(b)) for a, b in graph.to_directed().edges}
    assert set(moves(load((tmp_path / name).read_bytes(), name))) == expected


@pytest.mark.parametrize(
    ("encoding", "first", "second"),
    [
        ("gbk", "大门", "大厅"),
        ("gbk", "门", "库"),
        ("shift_jis", "正門", "ロビー"),
        ("shift_jis", "東", "西"),
        ("cp1251", "Вход", "Зал"),
        ("cp1251", "А1", "Б2"),
        ("cp1250", "Wejście", "Główna"),
        ("euc_kr", "정문", "로비"),
    ],
)
def test_another_code_page_is_a_question_and_is_read_once_named(encoding, first, second):
    data = f"from,to\n{first},{second}\n".encode(encoding)
    with pytest.raises(PatrolError, match=rf"--encoding.*{encoding} \({first[0]}"):
        load(data)
    assert moves(load(data, encoding=encoding)) == written(f"{first}-{second}")


@pytest.mark.parametrize(
    "name", ["Größe", "São João", "n° 5", "Salle à manger", "Hall 20 m²", "l’entrée"]
)
def test_western_names_are_read_as_windows_1252(name):
    assert ("a", name) in moves(load(f"from,to\na,{name}\n".encode("cp1252")))


def test_shift_jis_includes_the_signs_that_windows_adds():
    assert moves(load("a,b\nb,①".encode("cp932"), encoding="Shift-JIS")) == written("a-b b-①")


@pytest.mark.parametrize(
    "text",
    [
        "from,to,x1,y1,x2,y2\na,b,0,1.5,-3,4",
        "from;to;from_lon;from_lat;to_lon;to_lat\na;b;0;1,5;-3;4",
        'u,v,geometry\na,b,"LINESTRING (0 1.5, 9 9, -3 4)"',
    ],
)
def test_an_edge_list_may_give_the_positions_of_its_ends(text):
    imported = load(text)
    assert places(imported) == {"a": (0, 1.5), "b": (-3, 4)}
    assert moves(imported) == written("a-b")
    assert places(load(text, coordinates="none")) == {}
