"""Seeded frames, and their factors by the stiffness method and one plain linear program, apart from our code."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import linprog

from shm.mechanics.frames import LoadCase, Member, NodeLoad, PlasticSection


def random_frame(seed, samples=()):
    """The arguments of a Frame of one or two bays and storeys, with skew members. A number is an array of `samples`."""
    rng = np.random.default_rng(seed)
    bays, storeys = rng.integers(1, 3, 2)
    nodes = {
        f"n{i}_{j}": (3.0 * i + rng.uniform(-0.5, 0.5), 4.0 * j + rng.uniform(-0.5, 0.5))
        for i, j in product(range(2 * bays + 1), range(storeys + 1))
        if j or i % 2 == 0
    }

    def about(low, high):
        return rng.uniform(low, high) * rng.lognormal(0, 0.3, samples)

    def member(*names):
        squash = about(150, 600) if rng.random() < 0.5 else None
        return Member(names, PlasticSection(about(80, 200), about(80, 200), squash, about(1e4, 5e4), about(1e5, 1e6)))

    members = {}
    for j in range(1, storeys + 1):
        members |= {f"c{i}_{j}": member(f"n{i}_{j - 1}", f"n{i}_{j}") for i in range(0, 2 * bays + 1, 2)}
        members |= {f"b{i}_{j}": member(f"n{i}_{j}", f"n{i + 1}_{j}") for i in range(2 * bays)}
    supports = {f"n{i}_0": str(rng.choice(["fixed", "pinned"])) for i in range(0, 2 * bays + 1, 2)}
    free = [name for name in nodes if name not in supports]

    def loads(size):
        chosen = rng.choice(free, 2).tolist()
        return [NodeLoad(name, about(-size, size), about(0, size), about(-size, size)) for name in chosen]

    cases = {f"q{k}": LoadCase(loads(30), lowest=rng.choice([0, 0, -1, 0.3])) for k in range(rng.integers(1, 4))}
    return nodes, members, supports, cases | {"dead": LoadCase(loads(25), permanent=True)}


def rescaled(nodes, members, supports, cases, length, force):
    """In other units."""
    moment = length * force
    scales = (moment, moment, force, moment * length, force)

    def section(old):
        return PlasticSection(*(None if v is None else v * k for v, k in zip(vars(old).values(), scales, strict=True)))

    def load(old):
        return NodeLoad(old.node, old.right * force, old.down * force, old.moment * moment)

    return (
        {name: (x * length, y * length) for name, (x, y) in nodes.items()},
        {name: replace(one, section=section(one.section)) for name, one in members.items()},
        supports,
        {name: replace(case, loads=[load(one) for one in case.loads]) for name, case in cases.items()},
    )


def reference_factors(nodes, members, supports, cases):
    index, size = {name: 3 * number for number, name in enumerate(nodes)}, 3 * len(nodes)
    stiffness, balance = np.zeros((size, size)), np.zeros((size, 3 * len(members)))
    recovery, lines, limits = np.zeros((3 * len(members), size)), [], []
    for e, member in enumerate(members.values()):
        dofs, s = [index[name] + k for name in member.nodes for k in range(3)], member.section
        dx, dy = np.subtract(nodes[member.nodes[1]], nodes[member.nodes[0]])
        h = np.hypot(dx, dy)
        turn = np.kron(np.eye(2), [[dx / h, dy / h, 0], [-dy / h, dx / h, 0], [0, 0, 1]])
        local = np.zeros((6, 6))
        local[np.ix_([0, 3], [0, 3])] = s.axial_stiffness / h * np.array([[1, -1], [-1, 1]])
        bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] * np.outer(*2 * [[1, h, 1, h]])
        local[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = s.bending_stiffness / h**3 * bending
        stiffness[np.ix_(dofs, dofs)] += turn.T @ local @ turn
        recovery[3 * e : 3 * e + 3, dofs] = np.diag([1, -1, 1]) @ (local @ turn)[[3, 2, 5]]
        ends = [[-1, 0, 0], [0, -1 / h, 1 / h], [0, -1, 0], [1, 0, 0], [0, 1 / h, -1 / h], [0, 0, 1]]
        balance[dofs, 3 * e : 3 * e + 3] = turn.T @ ends
        for end, (sign, moment), side in product((1, 2), ((1, s.plastic_moment), (-1, s.hogging_moment)), (1, -1)):
            lines.append(np.zeros(3 * len(members)))
            lines[-1][[3 * e, 3 * e + end]] = side / (s.axial_capacity or np.inf), sign / moment
            limits.append(1.0)
    held = [index[name] + k for name, kind in supports.items() for k in range(3 if kind == "fixed" else 2)]
    free, lines = np.setdiff1d(range(size), held), np.array(lines)

    def effect(case):
        load = np.zeros(size)
        for one in case.loads:
            load[index[one.node] : index[one.node] + 3] += one.right, -one.down, one.moment
        return lines @ recovery[:, free] @ np.linalg.solve(stiffness[np.ix_(free, free)], load[free])

    def greatest(load):
        equal, goal = np.column_stack([balance[free], np.zeros(len(free))]), -np.eye(lines.shape[1] + 1)[-1]
        found = linprog(goal, np.column_stack([lines, load]), room, equal, np.zeros(len(free)), bounds=(None, None))
        return max(found.x[-1], 0.0) if found.status == 0 else 0.0

    room, variable = limits - effect(cases["dead"]), [case for case in cases.values() if not case.permanent]
    corners = [np.array(shares) @ [*map(effect, variable)] for shares in product(*((c.lowest, 1) for c in variable))]
    envelope = np.maximum(np.max(corners, axis=0), 0)
    shakedown = greatest(envelope)
    return {
        "elastic": (room[envelope > 0] / envelope[envelope > 0]).min() if room.min() >= 0 else 0.0,
        "shakedown": shakedown,
        "collapse": min(greatest(corner) for corner in corners if corner.any()) if shakedown else 0.0,
    }
