"""The models of the small studies. The stored runs hold a digest of this file, so it must not change."""


def margin(x):
    with open("calls.log", "a") as log:
        print(*x, file=log)
    return x[0] - x[1]


def margins(x, d):
    return x[:, 0] - x[:, 1]


def cost(d):
    return d[0]
