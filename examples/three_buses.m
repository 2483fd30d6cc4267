% An invented case: one plant, and a town and a port that are fed over a ring.
function mpc = three_buses
mpc.version = '2';
mpc.baseMVA = 100;

% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3   0  0 0 0 1 1 0 230 1 1.05 0.95;
  2 1 120 20 0 0 1 1 0 230 1 1.05 0.95;
  3 1  40 10 0 0 1 1 0 230 1 1.05 0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1 160 0 150 -150 1 100 1 300 0;
];

% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1 2 0.010 0.10 0 120 120 120 0 0 1 -360 360;
  1 3 0.005 0.05 0 170 170 170 0 0 1 -360 360;
  3 2 0.008 0.08 0 130 130 130 0 0 1 -360 360;
];
