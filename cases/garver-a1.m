function mpc = garver_a1
% Scenario A1: Garver's six buses. Every generator may be redispatched.
%
% Network:     L. L. Garver (1970)
% AC data:     M. J. Rider (2006)
% Taken from:  University of Cuenca, github.com/EdgarMorquecho/STNEP
% That data set's fictitious generators are omitted, because the solver adds its own.

mpc.version = '2';
mpc.baseMVA = 100;

%% Buses. Loads are in MW and MVAr, and voltages in per unit.
mpc.bus = [
%   bus  type   Pd  Qd  Gs  Bs  area  Vm  Va   kV  zone  Vmax  Vmin
      1     3   80  16   0   0     1   1   0  230     1  1.05  0.95;
      2     1  240  48   0   0     1   1   0  230     1  1.05  0.95;
      3     2   40   8   0   0     1   1   0  230     1  1.05  0.95;
      4     1  160  32   0   0     1   1   0  230     1  1.05  0.95;
      5     1  240  48   0   0     1   1   0  230     1  1.05  0.95;
      6     2    0   0   0   0     1   1   0  230     1  1.05  0.95;
];

%% Generators, in MW and MVAr.
mpc.gen = [
%   bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
      1   0   0    48   -10   1    100       1   160     0;
      3   0   0   101   -10   1    100       1   370     0;
      6   0   0   183   -10   1    100       1   610     0;
];

%% Existing circuits, one a row. Impedances are in per unit, and ratings in MVA.
mpc.branch = [
%   from  to     r    x  b  rateA  rateB  rateC  tap  shift  status  angmin  angmax
       1   2  0.04  0.4  0    120      0      0    0      0       1    -360     360;
       1   4  0.06  0.6  0    100      0      0    0      0       1    -360     360;
       1   5  0.02  0.2  0    120      0      0    0      0       1    -360     360;
       2   3  0.02  0.2  0    120      0      0    0      0       1    -360     360;
       2   4  0.04  0.4  0    120      0      0    0      0       1    -360     360;
       3   5  0.02  0.2  0    120      0      0    0      0       1    -360     360;
];

%% Candidates: each row may be built up to max_new times, at construction_cost for each circuit.
%column_names%  f_bus  t_bus  br_r  br_x  br_b  rate_a  rate_b  rate_c  tap  shift  br_status  angmin  angmax  construction_cost  max_new
mpc.ne_branch = [
    1  2   0.04   0.4  0  120  0  0  0  0  1  -360  360  40  4;
    1  3  0.038  0.38  0  120  0  0  0  0  1  -360  360  38  5;
    1  4   0.06   0.6  0  100  0  0  0  0  1  -360  360  60  4;
    1  5   0.02   0.2  0  120  0  0  0  0  1  -360  360  20  4;
    1  6  0.068  0.68  0   90  0  0  0  0  1  -360  360  68  5;
    2  3   0.02   0.2  0  120  0  0  0  0  1  -360  360  20  4;
    2  4   0.04   0.4  0  120  0  0  0  0  1  -360  360  40  4;
    2  5  0.031  0.31  0  120  0  0  0  0  1  -360  360  31  5;
    2  6   0.03   0.3  0  120  0  0  0  0  1  -360  360  30  5;
    3  4  0.059  0.59  0  102  0  0  0  0  1  -360  360  59  5;
    3  5   0.02   0.2  0  120  0  0  0  0  1  -360  360  20  4;
    3  6  0.048  0.48  0  120  0  0  0  0  1  -360  360  48  5;
    4  5  0.063  0.63  0   95  0  0  0  0  1  -360  360  63  5;
    4  6   0.03   0.3  0  120  0  0  0  0  1  -360  360  30  5;
    5  6  0.061  0.61  0   98  0  0  0  0  1  -360  360  61  5;
];
