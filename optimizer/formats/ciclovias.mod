# Cycleway network design, for the .dat files that `ciclovias convert` writes.
# It is written in the part of AMPL that GLPK also reads:
#
#     glpsol --model ciclovias.mod --data instance.dat
#
# The data's names are those of Mercadante, Rabaza and Toledo (2016).

set N;                                  # nodes
set A;                                  # arcs
set K;                                  # pairs
set outgoing{N} within A;
set incoming{N} within A;

param origen_arista{A};
param destino_arista{A};
param c{A} >= 0;                        # riding cost with a cycleway
param c_p{A} >= 0;                      # and without one
param largo{A} >= 0;                    # budget that building the arc uses
param R{K} >= 0;                        # trips
param origin{K};
param destin{K};
param maxLargo >= 0;                    # the budget
param Kmax integer;                     # not needed here: each pair has its own link between riding and building

# The data names the next ones only where an instance needs them.
param jump_penalty >= 0, default 0;
param status{A} default 0;              # 1: a cycleway already; -1: cannot be built

# Arcs with the same `block` are built together: by default an arc and its reverse, parallel ones in order of length.
param place{a in A} := card({b in outgoing[origen_arista[a]]:
    destino_arista[b] = destino_arista[a] and (largo[b] < largo[a] or (largo[b] = largo[a] and b < a))});
param block{a in A} default min{b in outgoing[origen_arista[a]] union outgoing[destino_arista[a]]:
    b = a or (origen_arista[b] = destino_arista[a] and destino_arista[b] = origen_arista[a] and place[b] = place[a])} b;

var build{A} binary;
var on{K, A} >= 0;                      # share of the pair's trips on the arc's cycleway
var off{K, A} >= 0;                     # and on the arc without one
var jump{K, N} >= 0;

minimize cost:
    sum{k in K} R[k] * (sum{a in A} (c[a] * on[k, a] + c_p[a] * off[k, a]) + jump_penalty * sum{n in N} jump[k, n]);

subject to budget: sum{a in A: status[a] = 0} largo[a] * build[a] <= maxLargo;

subject to together{a in A: block[a] <> a}: build[a] = build[block[a]];

subject to given{a in A: status[a] <> 0}: build[a] = (status[a] + 1) / 2;

subject to balance{k in K, n in N}:
    sum{a in outgoing[n]} (on[k, a] + off[k, a]) - sum{a in incoming[n]} (on[k, a] + off[k, a])
    = (if n = origin[k] then 1 else 0) - (if n = destin[k] then 1 else 0);

subject to only_if_built{k in K, a in A}: on[k, a] <= build[a];

subject to always_if_built{k in K, a in A: jump_penalty > 0 or c[a] > c_p[a]}: off[k, a] <= 1 - build[a];

subject to jumps{k in K, n in N: jump_penalty > 0 and n <> destin[k]}:
    jump[k, n] >= sum{a in incoming[n]} on[k, a] - sum{a in outgoing[n]} on[k, a];
