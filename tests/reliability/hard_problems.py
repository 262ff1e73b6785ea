"""Problems that defeat simple methods, each with a beta from a closed form or from one-dimensional quadrature."""

import math
from functools import cache

import numpy as np
from scipy import integrate, special, stats

from shm.reliability import Exponential, Gumbel, Lognormal, Normal, NormalMixture, Student, Uniform, Weibull

Q = stats.norm.sf
index = stats.norm.isf


def standard(count):
    return {f"x{i}": Normal(0, 1) for i in range(count)}


def each(pattern, numbers, between="+"):
    return between.join(pattern.replace("#", str(i)) for i in numbers)


def over(density, function, low, high):
    """The mean of a function of one variable, by Simpson's rule on a fine grid."""
    x = np.linspace(low, high, 40_001)
    return integrate.simpson(density.pdf(x) * function(x), x=x)


def over_normal(function):
    return over(stats.norm, function, -14, 14)


def any_of(*probabilities):
    return -math.expm1(np.log1p(-np.array(probabilities)).sum())


def ball(count, centre, radius):
    g = f"(x0-{centre})^2+{each('x#^2', range(1, count))}-{radius**2}"
    return g, standard(count), stats.ncx2.cdf(radius**2, count, centre**2)


def paraboloid(count, beta, curvature):
    pf = over(stats.chi(count - 1), lambda r: Q(beta + curvature * r * r / 2), 0, 25)
    return f"{beta}-x0+{curvature / 2}*({each('x#^2', range(1, count))})", standard(count), pf


def common_load(kind, count, beta):
    """Equally correlated modes."""

    def given(s):
        own = (beta - 0.6 * s) / 0.8
        return Q(own) ** count if kind == "max" else -np.expm1(count * special.log_ndtr(own))

    return f"{kind}({each(f'{beta}-0.6*x0-0.8*x#', range(1, count + 1), ',')})", standard(count + 1), over_normal(given)


@cache
def hard_problems():
    """(g, variables, beta) by name."""
    gumbel = stats.gumbel_r(100 - np.euler_gamma * 20 * 6**0.5 / math.pi, 20 * 6**0.5 / math.pi)
    two, three = standard(2), standard(3)
    found = {
        "outside a circle": ("25-x0^2-x1^2", two, stats.chi2.sf(25, 2)),
        "outside a sphere in 10": (f"45-({each('x#^2', range(10))})", standard(10), stats.chi2.sf(45, 10)),
        "outside a sphere in 50": (f"100-({each('x#^2', range(50))})", standard(50), stats.chi2.sf(100, 50)),
        "inside a sphere in 10": (f"{each('x#^2', range(10))}-1", standard(10), stats.chi2.cdf(1, 10)),
        "small island": ball(2, 4, 0.2),
        "island in 6": ball(6, 5, 1.5),
        "convex in 30": paraboloid(30, 1, 0.3),
        "concave in 30": paraboloid(30, 7, -0.12),
        "ring of design points": paraboloid(4, 6, -0.6),
        "needle": paraboloid(3, 3, 200),
        "series of 20": common_load("min", 20, 4.5),
        "parallel of 5": common_load("max", 5, 2.5),
        "parallel of 12": common_load("max", 12, 1.5),
        "two of three": (
            "min(max(3-x0,3-x1),max(3-x0,3-x2),max(3-x1,3-x2))",
            three,
            3 * Q(3) ** 2 - 2 * Q(3) ** 3,
        ),
        "parallel of series": ("max(min(3-x0,3+x0),min(3-x1,3.2-x2))", three, 2 * Q(3) * any_of(Q(3), Q(3.2))),
        "modes of unlike scale": ("min(0.001*(5-x0),1000*(4-x1),exp(4.2+x2)-1)", three, any_of(Q(5), Q(4), Q(4.2))),
        "hidden corner": (
            "min(0.01*(5-x0),max(2-x1,2-x2,2-x3))",
            standard(4),
            any_of(Q(5), Q(2) ** 3),
        ),
        "hidden mode in 40": (
            f"min(4.5-x0,100*(4-({each('x#', range(1, 40))})/sqrt(39)))",
            standard(40),
            any_of(Q(4.5), Q(4)),
        ),
        "noise": ("4-x0+0.05*sin(200*x1)", two, over_normal(lambda x: Q(4 + 0.05 * np.sin(200 * x)))),
        "waves": ("4-x0+sin(5*x1)", two, over_normal(lambda x: Q(4 + np.sin(5 * x)))),
        "noise along the normal": (
            "3.5-x0+0.3*sin(40*x0)",
            two,
            over_normal(lambda x: 3.5 - x + 0.3 * np.sin(40 * x) <= 0),
        ),
        "step": ("where(x0+x1>6,-1,1)", two, Q(6 / 2**0.5)),
        "jump away from the gradient": ("where(x1<-3.8,-1,5-x0)", two, any_of(Q(5), Q(3.8))),
        "thin band": ("abs(x0+x1-4)-0.02", two, Q(3.98 / 2**0.5) - Q(4.02 / 2**0.5)),
        "narrow wedge": ("3-x0+20*abs(x1)", two, 2 * over(stats.norm, lambda x: Q(3 + 20 * x), 0, 2)),
        "pole": ("10/(4+x0)-1+0*x1", two, Q(4) + Q(6)),
        "product of three": (
            "20-x0*x1*x2",
            three,
            2 * integrate.quad(lambda w: special.k0(w) / math.pi * Q(20 / w), 0, 60, points=[3, 7, 15])[0],
        ),
        "sum of absolute values": (
            "7-abs(x0)-abs(x1)",
            two,
            any_of(2 * Q(7 / 2**0.5), 2 * Q(7 / 2**0.5)),
        ),
        "beta 15, curved": paraboloid(3, 15, 0.1),
        "beta 12, two sides": ("144-x0^2+0*x1", two, 2 * Q(12)),
        "beta -3, curved": paraboloid(3, -3.3, 0.2),
        "nearly certain series": (f"min({each('-0.5-x#', range(6), ',')})", standard(6), 1 - Q(0.5) ** 6),
        "even odds": ("x0*x1", two, 0.5),
        "sum of 40 exponentials": (
            f"75-({each('x#', range(40))})",
            dict.fromkeys(standard(40), Exponential(1)),
            stats.gamma.sf(75, 40),
        ),
        "corner of a cube": (
            f"{each('x#', range(6))}-0.5",
            dict.fromkeys(standard(6), Uniform(0, 1)),
            0.5**6 / math.factorial(6),
        ),
        "two heavy tails": (
            "60-a-b",
            {"a": Student(0, 1, 3), "b": Student(0, 1, 3)},
            over(stats.t(3), lambda x: stats.t.sf(60 - x, 3), -600, 600) + stats.t.sf(600, 3),
        ),
        "rare heavy lorries": (
            "R-S",
            {"R": Normal(100, 6), "S": NormalMixture((0.9999, 0.0001), (50, 90), (8, 8))},
            0.9999 * Q(5) + 0.0001 * Q(1),
        ),
        "Weibull against Gumbel": (
            "R-S",
            {"R": Weibull.from_shape_scale(12, 400), "S": Gumbel(100, 20)},
            over(gumbel, stats.weibull_min(12, scale=400).cdf, 0, 900),
        ),
        "product of 100 lognormals": (
            f"exp(4)-{each('x#', range(100), '*')}",
            dict.fromkeys(standard(100), Lognormal.from_logarithm(0, 0.1)),
            Q(4),
        ),
    }
    return {name: (g, variables, float(index(pf))) for name, (g, variables, pf) in found.items()}
